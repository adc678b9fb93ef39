"""Playing one channel on the default output, with a fade wherever the supply starts or stops."""

import threading
import time
from typing import Any

import numpy as np

from beamscope.base.errors import InputError
from beamscope.io.devices import portaudio

_BUFFER_S, _FADE_S = 0.08, 0.02
_CUSHION_S, _MOST_WAITING_S = 0.1, 0.6
_IDLE_S = 0.8
_DEAD_S = 3.0
_HALF_TAPS = 16


class Speaker:
    @portaudio.on_its_thread
    def __init__(self, sample_rate: float) -> None:
        self._waiting = np.zeros(0, np.float32)
        self._lock = threading.Lock()
        self._sounding = False
        self._fed_s, self._unheard_s = time.monotonic(), 0.0
        portaudio.rescan()
        sounddevice = portaudio.library()
        try:
            output = sounddevice.query_devices(kind="output")
        except sounddevice.PortAudioError:
            raise InputError("cannot listen: no loudspeaker or headphones were found") from None
        channels = min(output["max_output_channels"], 2)
        try:
            sounddevice.check_output_settings(channels=channels, dtype="float32", samplerate=sample_rate)
            self._rate = sample_rate
        except sounddevice.PortAudioError:
            self._rate = output["default_samplerate"]
        self._resampler = None if self._rate == sample_rate else Resampler(sample_rate / self._rate)
        try:
            self._stream = portaudio.start_stream(
                "OutputStream",
                self._rate,
                channels=channels,
                latency=_BUFFER_S,
                callback=self._on_demand,
            )
        except InputError as error:
            raise InputError(f"cannot listen on {output['name']!r}: {error}") from None

    @property
    def idle(self) -> bool:
        """Whether it has had nothing to play for a while."""
        return time.monotonic() - self._fed_s > _IDLE_S

    def play(self, samples: np.ndarray) -> None:
        samples = self._resampler.process(samples) if self._resampler else samples
        with self._lock:
            self._waiting = np.concatenate([self._waiting, np.clip(samples, -1, 1)], dtype=np.float32)
            self._waiting = self._waiting[-round(_DEAD_S * self._rate) :]
            self._fed_s, self._unheard_s = time.monotonic(), self._unheard_s + len(samples) / self._rate
        if self._unheard_s > _DEAD_S:
            raise InputError("cannot listen: the loudspeaker has stopped taking sound; is it unplugged?")

    def fade_out(self) -> None:
        """End softly what waits to be played, since what comes next does not continue it."""
        if self._resampler:
            self._resampler.reset()
        with self._lock:
            tail = self._waiting[-round(_FADE_S * self._rate) :]
            tail *= np.linspace(1, 0, len(tail), dtype=np.float32)

    def close(self) -> None:
        portaudio.close_stream(self._stream)

    def _on_demand(self, output: np.ndarray, frames: int, times: Any, status: Any) -> None:
        cushion = max(round(_CUSHION_S * self._rate), 2 * frames)
        with self._lock:
            self._unheard_s, was_sounding = 0.0, self._sounding
            if not was_sounding and len(self._waiting) < cushion:
                output.fill(0)
                return
            samples, self._waiting = self._waiting[:frames], self._waiting[frames:]
            self._sounding = frames <= len(self._waiting) <= _MOST_WAITING_S * self._rate
            if not self._sounding:  # too little or too much: fade out, and start again with the right cushion
                self._waiting = self._waiting[-cushion:]
        output[:] = (samples * np.linspace(was_sounding, self._sounding, frames))[:, None]


class Resampler:
    """Streaming windowed-sinc interpolation. `step` is the input's rate over the output's."""

    def __init__(self, step: float) -> None:
        self._step, self._cutoff = step, 0.9 / max(step, 1)
        self._reach = round(_HALF_TAPS * max(step, 1))
        self.reset()

    def reset(self) -> None:
        self._past = np.zeros(self._reach)
        self._next = float(self._reach)  # where the next output lies in `_past`

    def process(self, samples: np.ndarray) -> np.ndarray:
        signal = np.concatenate([self._past, samples])
        count = max(int((len(signal) - self._reach - 1 - self._next) // self._step) + 1, 0)
        places = self._next + self._step * np.arange(count)
        taps = places.astype(int)[:, None] + np.arange(1 - self._reach, self._reach + 1)
        offsets = (taps - places[:, None]).astype(np.float32)
        weights = self._cutoff * np.sinc(self._cutoff * offsets) * np.cos(offsets * (np.pi / 2 / self._reach)) ** 2
        self._next += self._step * count
        spent = int(self._next) - self._reach
        self._past, self._next = signal[spent:], self._next - spent
        return (signal[taps] * weights).sum(axis=1)
