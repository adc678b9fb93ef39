"""`--send`, into sockets that the tests open on the loopback interface."""

import io
import json
import socket
import sys
import wave
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np
import pytest
from pythonosc.osc_message import OscMessage

from beamscope.cli import main
from beamscope.engine import feeds
from beamscope.geometry.array import Array
from beamscope.io.results import outlet
from beamscope.io.results.odas import OdasAudio, OdasPotentials, OdasTracks
from beamscope.io.results.send import Sender
from beamscope.pipeline.voices import Piece
from support.talkers import hiss, talker
from support.waiting import until
from support.waves import noise_wave, signal_over_error_db, toward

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


def accepted(server, mode="r"):
    connection, _ = server.accept()
    with connection:
        connection.settimeout(60)
        return connection.makefile(mode)


def odas_objects(text):
    """Split the stream at ODAS's own line breaks."""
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
    last_hop = round(json.loads(lines[-1])["time_s"] * RATE / 128)
    assert [each["timeStamp"] for each in objects] == list(range(1, last_hop + 1))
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
    monkeypatch.setattr(outlet, "_RETRY_S", 0.01)
    monkeypatch.setattr(outlet, "_CALM_S", 0)
    server, news = receiver(), []
    sender = Sender(url("tcp", server), news.append)
    sender.put({"old": True})
    assert "cannot send" in until(lambda: news)[0]
    server.listen()
    for round_number in (1, 2):
        until(lambda: sender.put({"old": False}) or len(news) == 2 * round_number)  # noqa: B023
        with accepted(server) as lines:
            assert json.loads(lines.readline()) == {"old": False} and "again" in news[-1]
    sender.close()


def test_a_receiver_that_does_not_read_costs_only_dropped_updates(receiver, monkeypatch):
    monkeypatch.setattr(outlet, "_MOST_WAITING", 8)
    server, news = receiver(), []
    server.listen()
    sender = Sender(url("tcp", server), news.append)
    for number in range(300):  # far more than the sockets hold
        sender.put({"number": number, "filler": "x" * 100_000})
    assert "does not keep up" in until(lambda: news)[0]
    numbers = []
    with accepted(server) as lines:
        while numbers[-1:] != [299]:
            numbers.append(json.loads(lines.readline())["number"])
    sender.close()
    assert numbers == sorted(numbers) and sender.sent_count == len(numbers) < 150


def test_a_broadcast_address_is_sent_to():
    with socket.socket(type=socket.SOCK_DGRAM) as bound:
        if sys.platform != "linux":
            pytest.skip("only Linux gives the loopback interface a broadcast address")
        bound.bind(("127.255.255.255", 0))
        bound.settimeout(5)
        sender = Sender(f"udp://127.255.255.255:{bound.getsockname()[1]}", print)
        sender.put({"to": "all"})
        sender.close()
        assert json.loads(bound.recv(100)) == {"to": "all"}


def test_odas_tracks_keep_their_slots_and_its_count_rises_by_one_except_over_a_long_gap():
    odas = OdasTracks()

    def update(time_s, active):
        tracks = [{"source_id": each, "vector": [1, 0, 0], "active": each in active} for each in range(1, 7)]
        sent = odas_objects(odas.of_line({"time_s": time_s, "tracks": tracks})[0].messages[0].decode())
        return [each["timeStamp"] for each in sent], [slot["id"] for each in sent[-1:] for slot in each["src"]]

    assert update(0.8, {3, 5}) == ([*range(1, 101)], [3, 5, 0, 0])
    assert update(1.6, {1, 2, 5}) == ([*range(101, 201)], [3, 5, 1, 2])
    assert update(1.68, {1, 2, 4, 5, 6}) == ([*range(201, 211)], [4, 5, 1, 2])
    assert update(4.0, {2}) == ([500], [0, 0, 0, 2])
    assert [update(time_s, {2})[0] for time_s in (0.0, 0.002, 0.016)] == [[501], [], [502, 503]]


def test_potential_sources_without_a_confidence_weigh_by_their_power():
    sources = [{"vector": [0, 1, 0], "confidence": None, "level_db": level_db} for level_db in (-20, -30)]
    [parcel] = OdasPotentials().of_line({"time_s": 0.008, "exact": {"sources": sources}})
    assert [row["E"] for row in json.loads(parcel.messages[0])["src"]] == [1, 0.1, 0, 0]


def test_odas_audio_keeps_time_and_whole_hops_across_gaps(receiver):
    server, expected = receiver(), np.zeros((80 * 512, 4))
    server.listen()
    sender = Sender(url("odas-audio", server), print)
    line = {"time_s": 0.0, "tracks": [{"source_id": number, "active": True} for number in (7, 9)]}
    sender.put(line)
    (form := OdasAudio()).of_line(line)
    for start, stop in ((0, 700), (710, 900), (1100, 1536), (40_001, 80 * 512)):
        piece = Piece(start, stop, RATE, {9: np.full(stop - start, 2.0), 3: np.ones(stop - start)}, None)
        expected[start:stop, 1] = 2**15 - 1
        sender.hear(piece)
        assert all(len(parcel.messages[0]) % 4096 == parcel.offset % 4096 == 0 for parcel in form.of_piece(piece))
    sender.close()
    with accepted(server, "rb") as stream:
        assert np.array_equal(np.frombuffer(stream.read(), "<i2").reshape(-1, 4), expected)


def test_a_devices_talkers_reach_a_recogniser_and_odas_clients(plug_in, receiver, capfdbinary, monkeypatch, tmp_path):
    monkeypatch.setattr(feeds, "_MOST_BEHIND_S", 60)  # a busy machine must not make it skip
    voices = talker(40, 0.2, 1.1, seconds=3), talker(160, 1.5, 2.4, seconds=3)
    card = plug_in(np.pad(sum(voices) + hiss(voices[0]), ((0, 0), (1, 1))), rate=RATE)
    servers = {scheme: receiver() for scheme in ("odas", "odas-pots", "odas-audio")}
    words = f"live --headless --device {card.name} --array respeaker-usb4 --seconds 2.56 --audio -".split()

    def read(server):
        with accepted(server, "rb") as stream:
            return stream.read()

    for server in servers.values():
        server.listen()
    with ThreadPoolExecutor() as pool:
        streams = pool.map(read, servers.values())
        assert main([*words, *(f"--send={url(*each)}" for each in servers.items())]) == 0
    tracked, potential, audio = streams
    out, err = capfdbinary.readouterr()
    with wave.open(io.BytesIO(out)) as stream:
        assert (stream.getnchannels(), stream.getframerate(), b"dropped" in err) == (1, RATE, False)
        speech = np.frombuffer(stream.readframes(10 * RATE), "<i2") / 2**15
    slots = np.frombuffer(audio, "<i2").reshape(-1, 4) / 2**15
    tracked, potential = odas_objects(tracked.decode()), odas_objects(potential.decode())
    assert len(speech) == len(slots) == 2.56 * RATE
    assert signal_over_error_db(sum(voices)[: len(speech), 0], speech) > 12
    for objects in (tracked, potential):
        assert [each["timeStamp"] for each in objects] == list(range(1, len(tracked) + 1))
    for voice, azimuth_deg, time_s in zip(voices, (40, 160), (0.7, 2.0), strict=True):
        hop = round(time_s * RATE / 128)
        [(slot, track)] = [(n, row) for n, row in enumerate(tracked[hop]["src"]) if row["activity"]]
        for row in (track, potential[hop]["src"][0]):
            assert [row[axis] for axis in "xyz"] == pytest.approx(toward(azimuth_deg, 20), abs=0.15)
        assert potential[hop]["src"][0]["E"] > 0.5
        assert signal_over_error_db(voice[: len(slots), 0], slots[:, slot]) > 12


@pytest.mark.parametrize("bad", ["127.0.0.1:9", "http://127.0.0.1:9", "tcp://127.0.0.1", "udp://:9", "osc://a:99999"])
def test_a_url_that_is_not_understood_is_refused_before_anything_opens(bad, capsys):
    assert main(["live", "-", "--headless", "--send", bad]) == 2
    assert "HOST:PORT" in capsys.readouterr().err
