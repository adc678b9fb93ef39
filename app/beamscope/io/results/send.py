"""Sending live lines to a receiver that may be absent, slow or restarted, and never holds the analysis up."""

import socket
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from urllib.parse import urlsplit

from beamscope.base.errors import InputError
from beamscope.io.results.send_formats import Line, Odas, as_json, as_osc

_SCHEMES: dict[str, tuple[socket.SocketKind, Callable[[], Callable[[Line], list[bytes]]]]] = {
    "tcp": (socket.SOCK_STREAM, lambda: as_json),
    "udp": (socket.SOCK_DGRAM, lambda: as_json),
    "osc": (socket.SOCK_DGRAM, lambda: as_osc),
    "odas": (socket.SOCK_STREAM, Odas),
}

_MOST_WAITING = 1024  # updates: a megabyte or two, and enough for the bursts of a fast pipe
_RETRY_S = 0.5  # between tries to connect
_CONNECTING_S = 2.0  # a host that is switched off does not even refuse
_POLL_S = 0.2  # how long a full connection is waited for before its slowness is looked into
_CALM_S = 2.0  # without a loss before a fault counts as over, so that one that comes and goes is told once
_CLOSING_S = 1.0  # for the last updates to leave


class Sender:
    """Connects from a thread of its own, which tells `on_news` when updates begin and cease to be dropped."""

    def __init__(self, url: str, on_news: Callable[[str], None]) -> None:
        self.url, self._on_news = url, on_news
        scheme, self._address = _parse(url)
        self._kind, make_encoder = _SCHEMES[scheme]
        self._encode = make_encoder()
        self._waiting: deque[list[bytes]] = deque(maxlen=_MOST_WAITING)
        self._changed = threading.Condition()
        self._closing = threading.Event()
        self._overflowed = False
        self._failed_s: float | None = None  # the latest loss, while the fault lasts
        self.update_count = self.sent_count = 0
        self._thread = threading.Thread(target=self._run, name="sender", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def put(self, line: Line) -> None:
        """Return at once. If too many updates wait, the oldest is dropped."""
        messages = self._encode(line)
        with self._changed:
            self._overflowed |= len(self._waiting) == _MOST_WAITING
            self._waiting.append(messages)
            self.update_count += 1
            self._changed.notify()

    def close(self) -> None:
        """Give what waits a moment to leave."""
        with self._changed:
            self._closing.set()
            self._changed.notify()
        self._thread.join(_CLOSING_S)

    def _run(self) -> None:
        while True:
            try:
                with self._connect() as connection:
                    while updates := self._take(wait=True):
                        self._send(connection, updates)
                return
            except OSError as error:
                self._take(wait=False)  # a receiver that comes later wants the present
                self._fail(error.strerror or str(error))
            if self._closing.wait(_RETRY_S):
                return

    def _connect(self) -> socket.socket:
        if self._kind == socket.SOCK_STREAM:
            connection = socket.create_connection(self._address, _CONNECTING_S)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        else:  # no handshake tells which of a name's addresses is listened to, and most receivers take IPv4's
            family, *_, address = min(socket.getaddrinfo(*self._address, type=self._kind))
            connection = socket.socket(family, self._kind)
            connection.connect(address)
        connection.settimeout(_POLL_S)
        return connection

    def _take(self, wait: bool) -> list[list[bytes]]:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._closing.is_set() or not wait)
            updates = list(self._waiting)
            self._waiting.clear()
        return updates

    def _send(self, connection: socket.socket, updates: list[list[bytes]]) -> None:
        for messages in updates:
            for message in messages:
                while message:
                    with suppress(TimeoutError):
                        message = message[connection.send(message) :]
                    if self._overflowed:
                        self._overflowed = False
                        self._fail("it does not keep up")
            self.sent_count += 1
        if self._failed_s is not None and time.monotonic() - self._failed_s > _CALM_S:
            self._failed_s = None
            self._on_news(f"{self.url} takes the updates again")

    def _fail(self, cause: str) -> None:
        if self._failed_s is None:
            self._on_news(f"cannot send to {self.url}: {cause}. Updates are dropped until it takes them")
        self._failed_s = time.monotonic()


def _parse(url: str) -> tuple[str, tuple[str, int]]:
    with suppress(ValueError):
        parts = urlsplit(url)
        if parts.scheme in _SCHEMES and parts.hostname and parts.port and parts.path + parts.query in ("", "/"):
            parts.hostname.encode("idna")  # or connecting would fail with something other than an OSError
            return parts.scheme, (parts.hostname, parts.port)
    schemes = ", ".join(f"{scheme}://" for scheme in _SCHEMES)
    raise InputError(f"--send needs one of {schemes} and then HOST:PORT, such as tcp://localhost:9000, not {url!r}")
