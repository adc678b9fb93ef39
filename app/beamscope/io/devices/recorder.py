"""Writing a capture to disk or into a pipe, on a thread that neither the analysis nor the display can hold up."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from beamscope.base.documents import blaming
from beamscope.base.errors import InputError
from beamscope.base.outputs import check_output, draft_beside
from beamscope.geometry.array import Array
from beamscope.io.devices.blocks import Block, BlockQueue, joined
from beamscope.io.devices.devices import Device
from beamscope.io.pipes.outflow import Outflow
from beamscope.io.recordings.metadata import Metadata
from beamscope.io.recordings.writer import WavWriter

RECENT_S = 30.0

_MOST_WAITING_S = RECENT_S + 1  # a disk that stalls for longer leaves a gap
_BLOCKS_AT_ONCE = 100
_CLOSING_S = 20.0


@dataclass(frozen=True)
class RecorderStatus:
    path: Path
    seconds: float = 0.0
    dropped_frames: int = 0  # written as silence
    running: bool = True
    error: str = ""
    abandoned: bool = False  # by a pipe's reader


class Recorder:
    """Writes the blocks that it is `put`. A file to be overwritten stays until there are samples to replace it."""

    _write_every_s = 0.1  # the most that a killed process loses

    def __init__(
        self,
        path: Path,
        device: Device,
        array: Array | None,
        *,
        overwrite: bool = False,
        seconds: float | None = None,
        on_error: Callable[[Exception], None] | None = None,
    ) -> None:
        self.status = RecorderStatus(path)
        self._sample_rate, self._on_error = device.sample_rate, on_error
        self._limit = None if seconds is None else max(round(min(seconds, 1e12) * device.sample_rate), 1)
        self._target, self._writer = self._open(path, device, Metadata(array, device=device.name), overwrite)
        self._waiting = BlockQueue(_MOST_WAITING_S * device.sample_rate)
        self._origin: int | None = None
        self._stopping, self._finished = threading.Event(), threading.Event()

    def put(self, block: Block) -> None:
        if self.status.running and not self._stopping.is_set():
            self._waiting.put(block)

    def start(self) -> None:
        threading.Thread(target=self._run, name="recorder", daemon=True).start()

    def stop(self) -> None:
        """Take no more blocks. Those that wait are still written."""
        self._stopping.set()

    def wait(self, seconds: float) -> bool:
        """Say whether the file is finished, waiting this long for it."""
        return self._finished.wait(seconds)

    def close(self) -> None:
        self.stop()
        self.wait(_CLOSING_S)

    def _open(
        self, path: Path, device: Device, metadata: Metadata, overwrite: bool
    ) -> tuple[Path, WavWriter | Outflow]:
        """Return where the recording is to be, and a writer, which may start elsewhere."""
        check_output(path, overwrite=overwrite)
        with blaming(path):
            if path.suffix.lower() != ".wav":
                raise InputError("recordings are WAV files; end the name in .wav")
            target = path.resolve()
            first = draft_beside(target, ".wav") if overwrite and path.exists() else target
            return target, WavWriter(first, device.sample_rate, device.channel_count, metadata)

    def _run(self) -> None:
        writer, error = self._writer, ""
        try:
            try:
                self._write_until_stopped()
            finally:
                self._waiting.take()
                if writer.path == self._target and writer.sample_count:
                    writer.close()
                else:
                    writer.discard()
        except BrokenPipeError:  # the ordinary way for a reader to say that it has had enough
            self.status = replace(self.status, abandoned=True)
        except OSError as cause:
            kept = writer.path == self._target and writer.sample_count
            outcome = f"the first {self._seconds():.1f} s are kept" if kept else "nothing was written"
            error = f"{self.status.path}: recording stopped: {cause.strerror or cause}; {outcome}"
            if self._on_error:
                self._on_error(InputError(error))
        finally:
            self._post(running=False, error=error)
            self._finished.set()

    def _write_until_stopped(self) -> None:
        stopping = False
        while not stopping and self._writer.sample_count != self._limit:
            stopping = self._stopping.wait(self._write_every_s)
            blocks = self._waiting.take()
            for start in range(0, len(blocks), _BLOCKS_AT_ONCE):
                for block in joined(blocks[start : start + _BLOCKS_AT_ONCE]):
                    self._write(block)
            if isinstance(self._writer, WavWriter) and self._writer.path != self._target and self._writer.sample_count:
                self._writer.move_to(self._target)
            self._post()

    def _write(self, block: Block) -> None:
        if self._origin is None:
            if not len(block.samples):  # a recording starts with its first sample
                return
            self._origin = block.first
        first, end = (frame - self._origin for frame in (block.first, block.end))
        if self._limit is not None:
            first, end = min(first, self._limit), min(end, self._limit)
        if first > self._writer.sample_count:
            self._writer.write_gap(first - self._writer.sample_count)
        if end > first:
            self._writer.write(block.samples[: end - first])

    def _seconds(self) -> float:
        return self._writer.sample_count / self._sample_rate

    def _post(self, running: bool = True, error: str = "") -> None:
        dropped = self._writer.metadata.dropped_frames
        self.status = replace(
            self.status, seconds=self._seconds(), dropped_frames=dropped, running=running, error=error
        )


class PipeRecorder(Recorder):
    """Writes standard output or a FIFO. It waits for a FIFO to have a reader."""

    _write_every_s = 0.02  # a live picture at the other end lags by this

    def _open(self, path: Path, device: Device, metadata: Metadata, overwrite: bool) -> tuple[Path, Outflow]:
        return path, Outflow(path, device.sample_rate, device.channel_count, metadata)
