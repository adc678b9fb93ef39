"""Messages for the user. A message that cannot be shown is lost; it never ends the work."""

import codecs
import io
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO


def say(message: str) -> None:
    """Print a line on standard error. This never raises."""
    try:
        sys.stderr.write(printable(f"beamscope: {message}\n"))
        sys.stderr.flush()
    except (OSError, ValueError, AttributeError):
        _settle(sys.stderr)


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        say(f"warning: {message}")


def printable(text: str) -> str:
    """Spell out, as \\xe9, each byte of a file's name that was not valid in the system's encoding."""
    return re.sub("[\udc80-\udcff]", lambda match: f"\\x{ord(match[0]) & 0xFF:x}", text)


@contextmanager
def sturdy_streams() -> Iterator[None]:
    """Let a command print anything, whatever the standard streams' encoding, and even if they are closed."""
    with suppress(OSError):  # or the next file that is opened would get C libraries' messages
        while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
            os.set_inheritable(descriptor, True)
        os.close(descriptor)
    codecs.register_error("anyascii", _transliterate)
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, io.TextIOWrapper(io.FileIO(os.devnull, "w"), "utf-8"))
        if isinstance(stream := getattr(sys, name), io.TextIOWrapper):
            stream.reconfigure(errors="anyascii")
    try:
        yield
    finally:
        _settle(sys.stdout)
        _settle(sys.stderr)


def _transliterate(error: Any) -> tuple[str, int]:
    """Stand in for what a stream's encoding lacks."""
    from anyascii import anyascii

    return anyascii(printable(error.object[error.start : error.end])), error.end


def _settle(stream: TextIO) -> None:
    """Send a stream that fails to nowhere, or Python would try again as it exits, and end with status 120."""
    with suppress(OSError, ValueError, AttributeError):
        try:
            stream.flush()
        except OSError:
            with io.FileIO(os.devnull, "w") as nowhere:
                os.dup2(nowhere.fileno(), stream.fileno())
