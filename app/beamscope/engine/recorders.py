"""A live input's recording, and its recent past."""

from collections.abc import Callable
from pathlib import Path

from beamscope.base.errors import InputError
from beamscope.geometry.array import Array
from beamscope.io.devices.blocks import Block, BlockQueue, Sinks
from beamscope.io.devices.devices import Device
from beamscope.io.devices.recorder import Recorder, RecorderStatus


class Recorders:
    """Called from the engine's owner, not its thread, so that a slow analysis delays nothing here."""

    def __init__(self, device: Device, sinks: Sinks, recent_s: float, on_error: Callable[[Exception], None]) -> None:
        self._device, self._sinks, self._on_error = device, sinks, on_error
        self._recent_frames = round(recent_s * device.sample_rate)
        self._recent = BlockQueue(self._recent_frames)
        self._recording: Recorder | None = None
        self._saving: Recorder | None = None
        self._unfinished: list[Recorder] = []
        if self._recent_frames:
            sinks.add(self._recent.put)

    def statuses(self) -> tuple[RecorderStatus | None, RecorderStatus | None]:
        """Of the latest recording, and of the latest save."""
        return self._recording.status if self._recording else None, self._saving.status if self._saving else None

    def start(self, path: Path, array: Array, overwrite: bool) -> None:
        recorder = self._new(path, array, overwrite)
        self.stop()
        self._recording = recorder
        self._sinks.add(recorder.put)
        recorder.start()

    def stop(self) -> None:
        if self._recording:
            self._sinks.remove(self._recording.put)
            self._recording.stop()

    def hold_recent(self, array: Array) -> Callable[[Path, bool], None]:
        """Return a function that saves the past as it is now. If the device is gone, that is its last sound."""
        heard = [block for block in self._recent.peek() if len(block.samples)]
        if not heard:
            raise InputError("nothing has been captured yet")
        first = heard[-1].end - self._recent_frames

        def save(path: Path, overwrite: bool) -> None:
            recorder = self._saving = self._new(path, array, overwrite)
            for block in heard:
                if block.end > first:
                    recorder.put(Block(max(block.first, first), block.samples[max(first - block.first, 0) :]))
            recorder.stop()
            recorder.start()

        return save

    def close(self) -> None:
        self.stop()
        for recorder in self._unfinished:
            recorder.close()
        self._recent.take()

    def _new(self, path: Path, array: Array, overwrite: bool) -> Recorder:
        self._unfinished = [recorder for recorder in self._unfinished if recorder.status.running]
        if any(recorder.status.path.resolve() == path.resolve() for recorder in self._unfinished):
            raise InputError(f"{path}: this file is still being recorded")
        self._unfinished.append(Recorder(path, self._device, array, overwrite=overwrite, on_error=self._on_error))
        return self._unfinished[-1]
