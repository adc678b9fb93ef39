"""The one door to PortAudio, which lists devices only when it starts and can hang when one goes away."""

import atexit
import ctypes
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from beamscope.errors import InputError

_CLOSING_S = 1.0

_lock = threading.RLock()
_open_streams: set[Any] = set()


@contextmanager
def library() -> Iterator[Any]:
    """Give the sounddevice module to one thread at a time, and turn its errors into InputError."""
    with _lock:
        sounddevice = _import()
        try:
            yield sounddevice
        except sounddevice.PortAudioError as error:
            raise InputError(str(error.args[0])) from None


def rescan() -> bool:
    """List the devices afresh, unless a stream is open: restarting PortAudio would free it under its owner."""
    with _lock:
        is_fresh = "sounddevice" not in sys.modules
        with library() as sounddevice:
            if not (is_fresh or _open_streams):
                if sounddevice._initialized:
                    sounddevice._terminate()
                sounddevice._initialize()
            return not _open_streams


def start_stream(kind: str, periods: int = 4, **options: Any) -> Any:
    """Open and start an "InputStream" or an "OutputStream". On ALSA its buffer is cut into `periods` deliveries."""
    with library() as sounddevice:
        with suppress(OSError, AttributeError):  # only Linux builds have this
            ctypes.CDLL(sounddevice._libname).PaAlsa_SetNumPeriods(periods)
        stream = getattr(sounddevice, kind)(dtype="float32", **options)
        _open_streams.add(stream)
        try:
            stream.start()
        except sounddevice.PortAudioError:
            close_stream(stream)
            raise
        return stream


def close_stream(stream: Any) -> None:
    """Close on a thread that can be left behind: when a JACK server has died, this never returns."""

    def close() -> None:
        stream.close(ignore_errors=True)
        _open_streams.discard(stream)

    closing = threading.Thread(target=close, name="closing", daemon=True)
    closing.start()
    closing.join(_CLOSING_S)


def _import() -> Any:
    if sys.modules.get("sounddevice"):
        return sys.modules["sounddevice"]
    if sys.platform == "win32":
        os.environ.setdefault("SD_ENABLE_ASIO", "1")  # most multichannel interfaces offer all channels only there
    try:
        import sounddevice
    except (OSError, ImportError) as error:
        fix = "`sudo apt install libportaudio2`" if sys.platform == "linux" else "`pip install -I sounddevice`"
        raise InputError(f"audio devices need the PortAudio library ({error}); install it with {fix}") from None
    except Exception as error:  # sounddevice's own error type is out of reach when its import fails
        raise InputError(f"PortAudio cannot start: {error}") from None
    atexit.register(_spare_exit, sounddevice)
    return sounddevice


def _spare_exit(sounddevice: Any) -> None:
    """Keep sounddevice's own exit handler, which runs next, from waiting on a stream or a thread that hangs."""
    if _open_streams or not _lock.acquire(timeout=_CLOSING_S):
        sounddevice._initialized = 0
