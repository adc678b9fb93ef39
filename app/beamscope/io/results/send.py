"""Sending live results over the network."""

import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from urllib.parse import urlsplit

from beamscope.base.errors import InputError
from beamscope.io.results.odas import OdasAudio, OdasPotentials, OdasTracks
from beamscope.io.results.outlet import Outlet, Write
from beamscope.io.results.send_formats import Format, JsonLines, Osc

_SCHEMES: dict[str, tuple[socket.SocketKind, type[Format]]] = {
    "tcp": (socket.SOCK_STREAM, JsonLines),
    "udp": (socket.SOCK_DGRAM, JsonLines),
    "osc": (socket.SOCK_DGRAM, Osc),
    "odas": (socket.SOCK_STREAM, OdasTracks),
    "odas-pots": (socket.SOCK_STREAM, OdasPotentials),
    "odas-audio": (socket.SOCK_STREAM, OdasAudio),
}

_CONNECTING_S = 2.0  # a host that is switched off does not even refuse


class Sender(Outlet):
    def __init__(self, url: str, on_news: Callable[[str], None]) -> None:
        scheme, self._address = _parse(url)
        self._kind, form = _SCHEMES[scheme]
        super().__init__(url, form(), on_news)

    @contextmanager
    def _connect(self) -> Iterator[Write]:
        if self._kind == socket.SOCK_STREAM:
            with socket.create_connection(self._address, _CONNECTING_S) as connection:
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                connection.settimeout(None)
                yield connection.sendall
        else:  # no handshake tells which of a name's addresses is listened to, and most receivers take IPv4's
            family, *_, address = min(socket.getaddrinfo(*self._address, type=self._kind))
            with socket.socket(family, self._kind) as connection:
                connection.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
                connection.connect(address)
                yield connection.send


def _parse(url: str) -> tuple[str, tuple[str, int]]:
    with suppress(ValueError):
        parts = urlsplit(url)
        if parts.scheme in _SCHEMES and parts.hostname and parts.port and parts.path + parts.query in ("", "/"):
            parts.hostname.encode("idna")  # or connecting would fail with something other than an OSError
            return parts.scheme, (parts.hostname, parts.port)
    schemes = ", ".join(f"{scheme}://" for scheme in _SCHEMES)
    raise InputError(f"--send needs one of {schemes} and then HOST:PORT, such as tcp://localhost:9000, not {url!r}")
