"""`--send`, into sockets that the tests open on the loopback interface."""

import json
import socket
from contextlib import ExitStack

import numpy as np
import pytest
from pythonosc.osc_message import OscMessage

from beamscope.cli import main
from beamscope.geometry.array import Array
from beamscope.io.results import send
from beamscope.io.results.send import Sender
from beamscope.io.results.send_formats import Odas
from support.waiting import until
from support.waves import noise_wave, toward

RATE = 16000
SQUARE = Array.load("respeaker-usb4")


@pytest.fixture
def receiver():
    """Bind a socket. Until a TCP one listens, it refuses connections, and nobody else can take its port."""
    with ExitStack() as sockets:

        def receiver(kind=socket.SOCK_STREAM):
            bound = sockets.enter_context(socket.socket(type=kind))
            bound.settimeout(60)
            bound.bind(("127.0.0.1", 0))
            return bound

        yield receiver


def url(scheme, bound):
    return f"{scheme}://127.0.0.1:{bound.getsockname()[1]}"


def accepted(server):
    connection, _ = server.accept()
    with connection:
        connection.settimeout(60)
        return connection.makefile()


def odas_objects(text):
    """Split the stream as ODAS's ROS node does."""
    return [json.loads(part + "]}") for part in text.split("]\n}\n")[:-1]]


def test_every_kind_of_receiver_gets_every_update(receiver, pipe_in, capsys):
    samples = np.zeros((RATE // 2, 6), "<f4")
    samples[:, 1:5] = 0.05 * noise_wave(SQUARE.positions, toward(200, 30), seed=0, seconds=0.5, rate=RATE)[1]
    pipe_in(samples.tobytes())
    tcp, odas, absent, udp, osc = *(receiver() for _ in range(3)), *(receiver(socket.SOCK_DGRAM) for _ in range(2))
    tcp.listen()
    odas.listen()
    urls = map(url, ("tcp", "odas", "tcp", "udp", "osc"), (tcp, odas, absent, udp, osc))
    words = [
        "live",
        "-",
        "--headless",
        "--array",
        "respeaker-usb4",
        "--pcm",
        "f32le",
        "--channels",
        "6",
        "--rate",
        "16000",
    ]
    assert main([*words, *(f"--send={each}" for each in urls)]) == 0
    out, err = capsys.readouterr()
    lines = out.splitlines(keepends=True)
    assert accepted(tcp).readlines() == lines == [udp.recv(65536).decode() for _ in lines]
    assert f"{len(lines)} of {len(lines)} updates for {url('tcp', absent)} were dropped" in err
    assert err.count("were dropped") == 1

    objects, [track] = odas_objects(accepted(odas).read()), json.loads(lines[-1])["tracks"]
    assert len(objects) == len(lines) and objects[-1]["timeStamp"] == pytest.approx(0.5 * RATE / 128, abs=8)
    first, *empty = objects[-1]["src"]
    assert (first["id"], first["tag"], first["activity"]) == (track["source_id"], "dynamic", 1) and first["id"]
    assert [first[axis] for axis in "xyz"] == pytest.approx(toward(200, 30), abs=0.05)
    assert empty == [{"id": 0, "tag": "", "x": 0, "y": 0, "z": 0, "activity": 0}] * 3

    for line in map(json.loads, lines):
        counts = [len(line["approx"]["sources"]), len(line["tracks"])]
        update, *found = (OscMessage(osc.recv(65536)) for _ in range(1 + sum(counts)))
        assert (update.address, update.params) == ("/beamscope/update", pytest.approx([line["time_s"], *counts]))
    assert [message.address for message in found] == ["/beamscope/source", "/beamscope/track"]
    place = [track["azimuth_deg"], track["elevation_deg"], track["level_db"], *track["vector"]]
    assert found[1].params == pytest.approx([track["source_id"], *place, 1])


def test_a_receiver_that_comes_late_or_restarts_gets_whole_lines_of_the_present(receiver, monkeypatch):
    monkeypatch.setattr(send, "_RETRY_S", 0.01)
    monkeypatch.setattr(send, "_CALM_S", 0)
    server, news = receiver(), []
    sender = Sender(url("tcp", server), news.append)
    sender.put({"old": True})
    sender.start()
    assert "cannot send" in until(lambda: news)[0]
    server.listen()
    for round_number in (1, 2):
        until(lambda: sender.put({"old": False}) or len(news) == 2 * round_number)  # noqa: B023
        with accepted(server) as lines:
            assert json.loads(lines.readline()) == {"old": False} and "again" in news[-1]
    sender.close()


def test_a_receiver_that_does_not_read_costs_only_dropped_updates(receiver, monkeypatch):
    monkeypatch.setattr(send, "_MOST_WAITING", 8)
    server, news = receiver(), []
    server.listen()
    sender = Sender(url("tcp", server), news.append)
    sender.start()
    for number in range(300):  # far more than the sockets hold
        sender.put({"number": number, "filler": "x" * 100_000})
    assert "does not keep up" in until(lambda: news)[0]
    numbers = []
    with accepted(server) as lines:
        while numbers[-1:] != [299]:
            numbers.append(json.loads(lines.readline())["number"])
    sender.close()
    assert numbers == sorted(numbers) and sender.sent_count == len(numbers) < 150


def test_odas_tracks_keep_their_slots_and_its_count_never_falls():
    odas = Odas()

    def update(time_s, active):
        tracks = [{"source_id": each, "vector": [1, 0, 0], "active": each in active} for each in range(1, 7)]
        [sent] = odas_objects(odas({"time_s": time_s, "tracks": tracks})[0].decode())
        return sent["timeStamp"], [slot["id"] for slot in sent["src"]]

    assert update(0.8, {3, 5}) == (100, [3, 5, 0, 0])
    assert update(1.6, {1, 2, 5}) == (200, [3, 5, 1, 2])
    assert update(1.68, {1, 2, 4, 5, 6}) == (210, [4, 5, 1, 2])
    assert update(4.0, {2}) == (500, [0, 0, 0, 2])
    assert update(0.0, {2})[0] == 501 and update(0.8, {2})[0] == 601


@pytest.mark.parametrize("bad", ["127.0.0.1:9", "http://127.0.0.1:9", "tcp://127.0.0.1", "udp://:9", "osc://a:99999"])
def test_a_url_that_is_not_understood_is_refused_before_anything_opens(bad, capsys):
    assert main(["live", "-", "--headless", "--send", bad]) == 2
    assert "HOST:PORT" in capsys.readouterr().err
