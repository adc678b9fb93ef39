"""Messages for the user. A message that cannot be shown is lost; it never ends the work."""

import codecs
import io
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

# For our own signs, where the output's encoding lacks them.
_PLAIN = {"−": "-", "–": "-", "×": "x", "°": " deg", "…": "...", "±": "+/-", "·": "*", "µ": "u", "\u0302": "^"}
_PLAIN |= {"≤": "<=", "≥": ">=", "≈": "~", "→": "->", "²": "^2", "λ": "lambda"}


def say(message: str) -> None:
    """Print a line on standard error. This never raises."""
    show(f"beamscope: {message}\n")


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        say(f"warning: {message}")


def show(text: str) -> None:
    """Put text on standard error as it is. This never raises."""
    try:
        sys.stderr.write(printable(text))
        sys.stderr.flush()
    except (OSError, ValueError, AttributeError):
        _settle(sys.stderr)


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
    codecs.register_error("beamscope", _spell_out)
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, io.TextIOWrapper(io.FileIO(os.devnull, "w"), "utf-8"))
        if isinstance(stream := getattr(sys, name), io.TextIOWrapper):
            stream.reconfigure(errors="beamscope")
    try:
        yield
    finally:
        _settle(sys.stdout)
        _settle(sys.stderr)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    character = error.object[error.start]
    spelt = _PLAIN.get(character, printable(character)).encode("ascii", "backslashreplace").decode()
    return spelt.replace("\\x", "\\u00"), error.start + 1  # as TOML spells it, so that a printed array still loads


def _settle(stream: TextIO) -> None:
    """Send a stream that fails to nowhere, or Python would try again as it exits, and end with status 120."""
    with suppress(OSError, ValueError, AttributeError):
        try:
            stream.flush()
        except OSError:
            with io.FileIO(os.devnull, "w") as nowhere:
                os.dup2(nowhere.fileno(), stream.fileno())
