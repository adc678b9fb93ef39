"""Capturing from a device that may overrun, vanish and come back."""

import threading
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from queue import Empty, SimpleQueue
from typing import Any

import numpy as np

from beamscope.base.errors import InputError
from beamscope.io.devices import portaudio
from beamscope.io.devices.blocks import Block, Sinks
from beamscope.io.devices.devices import Device, known_devices, lasting_name, probed
from beamscope.io.devices.timeline import Timeline

_ALSA_BUFFER_S, _ALSA_PERIODS = 0.5, 64  # rides out a stall, yet delivers every block as it comes
_BUFFER_S = 0.1  # elsewhere a longer buffer means longer waits
_WATCHDOG_S = 1.0  # an unplugged ALSA stream stays "active" and merely falls silent
_FIRST_BLOCK_S = 3.0  # wireless devices are slow to start
_POLL_S, _RETRY_S = 0.1, 0.5
_MOST_WAITING = 1000  # blocks: about 10 s
_CLOSING_S = 2.0


@dataclass(frozen=True)
class CaptureStatus:
    fault: str = ""  # why no input arrives, for as long as that lasts
    overrun_count: int = 0
    lost_frames: int = 0  # to overruns and unplugs


class Capture:
    """Hands every block to the sinks, on a thread of its own."""

    def __init__(self, device: Device) -> None:
        self.device = device
        self.status = CaptureStatus()
        self.sinks = Sinks()
        self._arrivals: SimpleQueue[tuple[np.ndarray, float, bool]] = SimpleQueue()
        self._overflowed, self._overrun_count = False, 0
        self._timeline = Timeline(device.sample_rate)
        self._other_names: set[str] | None = None
        self._closed = threading.Event()
        self._thread: threading.Thread | None = None

    def start(self) -> None:
        """Open the device, unless that is done. Raises InputError; later faults only show in `status`."""
        if not (self._thread or self._closed.is_set()):
            thread = threading.Thread(target=self._run, args=[self._open()], name="capture", daemon=True)
            thread.start()
            self._thread = thread

    def close(self) -> None:
        self._closed.set()
        if self._thread:
            self._thread.join(_CLOSING_S)

    @portaudio.on_its_thread
    def _open(self) -> Any:
        device = self.device
        portaudio.rescan()
        index, present = self._locate()
        on_alsa = device.host_api == "ALSA"
        try:
            return portaudio.start_stream(
                "InputStream",
                device.sample_rate,
                periods=_ALSA_PERIODS,
                device=index,
                channels=device.channel_count,
                latency=_ALSA_BUFFER_S if on_alsa else _BUFFER_S,
                callback=self._on_audio,
            )
        except InputError as error:
            wanted = replace(device, rates_hz=()).offer
            raise InputError(
                f"cannot open {device.name!r} with {wanted} ({error}); it offers {probed(index, present).offer}"
            ) from None

    def _locate(self) -> tuple[int, Device]:
        """Find the device, which may have come back under another card number. Its twin is not taken for it."""
        name = self.device.name
        present = {index: each for index, each in known_devices().items() if each.host_api == self.device.host_api}
        alike = [(index, each) for index, each in present.items() if lasting_name(each.name) == lasting_name(name)]
        for index, each in sorted(alike, key=lambda found: found[1].name != name):
            if each.name not in (self._other_names or ()):
                if self._other_names is None:
                    self._other_names = {twin.name for _, twin in alike} - {each.name}
                return index, each
        raise InputError(f"{name!r} is not there: it is unplugged, or another program is using it")

    def _on_audio(self, samples: np.ndarray, frames: int, times: Any, status: Any) -> None:
        """PortAudio's callback only copies. On Windows, `time.monotonic` would tick only every 16 ms."""
        self._overflowed |= status.input_overflow
        if self._arrivals.qsize() >= _MOST_WAITING:
            self._overflowed = True
        else:
            self._arrivals.put((samples.copy(), time.perf_counter(), self._overflowed))
            self._overflowed = False

    def _run(self, stream: Any) -> None:
        resumed = False
        while stream:
            try:
                self._pump(resumed)
            finally:
                if not self._closed.is_set():
                    fault = f"no input from {self.device.name!r}: is it unplugged? Waiting for it to return"
                    self.status = replace(self.status, fault=fault)
                portaudio.close_stream(stream)
            for _ in range(self._arrivals.qsize()):
                self._deliver(self._timeline.place(*self._arrivals.get()))
            self._deliver(self._timeline.flush())
            stream, resumed = self._reopen(), True

    def _pump(self, resumed: bool) -> None:
        """Pass blocks on until they stop. Counting empty waits, not the clock, forgives a process that was frozen."""
        patience_s = _FIRST_BLOCK_S
        while patience_s > 0 and not self._closed.is_set():
            try:
                samples, arrival_s, overflowed = self._arrivals.get(timeout=_POLL_S)
            except Empty:
                patience_s -= _POLL_S
                continue
            if resumed:
                self.status = replace(self.status, fault="")
            self._overrun_count += overflowed
            self._deliver(self._timeline.place(samples, arrival_s, overflowed or resumed))
            patience_s, resumed = _WATCHDOG_S, False

    def _reopen(self) -> Any:
        nothing = np.zeros((0, self.device.channel_count), np.float32)
        while not self._closed.is_set():
            self._timeline.pass_time(time.perf_counter())
            self._deliver([Block(self._timeline.position, nothing)])
            if not self._closed.wait(_RETRY_S):
                with suppress(InputError):
                    return self._open()
        return None

    def _deliver(self, blocks: list[Block]) -> None:
        if self._timeline.lost_frames != self.status.lost_frames:
            overruns = self._overrun_count + self._timeline.hidden_count
            self.status = CaptureStatus(self.status.fault, overruns, self._timeline.lost_frames)
        for block in blocks:
            self.sinks.put(block)
