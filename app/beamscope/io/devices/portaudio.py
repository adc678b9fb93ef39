"""The one door to PortAudio, which lists devices only when it starts and can hang when one goes away."""

import atexit
import ctypes
import functools
import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, ParamSpec, TypeVar

from beamscope.base.errors import InputError

_BLOCK_S = 0.01
_CLOSING_S = 1.0

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

_jobs: SimpleQueue[tuple[Callable[[], Any], Future[Any]]] = SimpleQueue()
_open_streams: set[Any] = set()


def _serve() -> None:
    while True:
        job, result = _jobs.get()
        try:
            result.set_result(job())
        except Exception as error:
            result.set_exception(error)
        del job, result


_thread = threading.Thread(target=_serve, name="portaudio", daemon=True)  # an executor's would hold up the exit
_starting = threading.Lock()


def on_its_thread(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Run a function on PortAudio's thread, and turn PortAudio's errors into InputError.

    PortAudio is not thread-safe, and ASIO and WASAPI open streams only on the thread that started it.
    """

    @functools.wraps(function)
    def call(*args: _Arguments.args, **options: _Arguments.kwargs) -> _Result:
        if threading.current_thread() is _thread:
            try:
                return function(*args, **options)
            except getattr(sys.modules.get("sounddevice"), "PortAudioError", ()) as error:
                raise InputError(str(error)) from None
        with _starting:
            if not _thread.is_alive():
                _thread.start()
        result: Future[_Result] = Future()
        _jobs.put((lambda: call(*args, **options), result))
        return result.result()

    return call


@on_its_thread
def library() -> Any:
    """Return the sounddevice module, for use on PortAudio's thread."""
    if sys.platform == "win32":
        _choose_asio()
    try:
        import sounddevice
    except (OSError, ImportError) as error:
        fix = "`sudo apt install libportaudio2`" if sys.platform == "linux" else "`pip install -I sounddevice`"
        raise InputError(f"audio devices need the PortAudio library ({error}); install it with {fix}") from None
    except Exception as error:  # sounddevice's own error type is out of reach when its import fails
        hint = "; if an ASIO driver is at fault, set BEAMSCOPE_ASIO=0" if "SD_ENABLE_ASIO" in os.environ else ""
        raise InputError(f"PortAudio cannot start: {error}{hint}") from None
    atexit.unregister(sounddevice._exit_handler)  # it would wait for a stream that hangs; we close our own
    return sounddevice


def _choose_asio() -> None:
    """Most interfaces offer all their channels only through ASIO, but one faulty driver can stop PortAudio starting."""
    if os.environ.get("BEAMSCOPE_ASIO", "").strip().lower() in ("0", "no", "off", "false"):
        os.environ.pop("SD_ENABLE_ASIO", None)  # sounddevice takes any value for yes
    else:
        os.environ["SD_ENABLE_ASIO"] = "1"


@on_its_thread
def rescan() -> bool:
    """List the devices afresh, unless a stream is open: restarting PortAudio would free it under its owner."""
    if _open_streams:
        return False
    was_running = "sounddevice" in sys.modules
    sounddevice = library()
    if was_running:
        if sounddevice._initialized:
            sounddevice._terminate()
        sounddevice._initialize()
    return True


@on_its_thread
def start_stream(kind: str, sample_rate: float, periods: int = 4, **options: Any) -> Any:
    """Open and start an "InputStream" or an "OutputStream". On ALSA its buffer is cut into `periods` deliveries."""
    sounddevice = library()
    with suppress(OSError, AttributeError):  # only Linux builds have this
        ctypes.CDLL(sounddevice._libname).PaAlsa_SetNumPeriods(periods)
    block_frames = max(1 << int(_BLOCK_S * sample_rate).bit_length(), 32)
    stream = getattr(sounddevice, kind)(samplerate=sample_rate, blocksize=block_frames, dtype="float32", **options)
    _open_streams.add(stream)
    try:
        stream.start()
    except sounddevice.PortAudioError:
        close_stream(stream)
        raise
    return stream


def indices_in_use() -> set[int]:
    return {stream.device for stream in tuple(_open_streams)}


@on_its_thread
def close_stream(stream: Any) -> None:
    """Close on a thread that can be left behind: when a JACK server has died, this never returns."""

    def close() -> None:
        stream.close(ignore_errors=True)
        _open_streams.discard(stream)

    closing = threading.Thread(target=close, name="closing", daemon=True)
    closing.start()
    closing.join(_CLOSING_S)
