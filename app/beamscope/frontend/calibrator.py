"""The full scale and the microphones' gains, from a recording of a sound calibrator."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from beamscope.base.errors import InputError
from beamscope.base.iq import is_iq
from beamscope.frontend.recording import Stream
from beamscope.frontend.window import power_window
from beamscope.geometry.array import Array

CALIBRATOR_DB_SPL = 94.0

_FRAME_S = 0.2
_TONE_RANGE_HZ = (140, 1400)  # IEC 60942 allows 160 to 1250 Hz
_LOBE_BINS = 4  # a tone's power lies within this many bins of its peak
_PURITY = 0.9  # the least share of a frame's power, rumble aside, that lies in the tone
_RUMBLE_HZ = 100
_SEATED = 0.25  # of a microphone's loudest tone: in a weaker one the calibrator is loose
_LEAK = 0.1  # of a frame's loudest tone: a weaker one leaks from a calibrator that is on another microphone
_IN_THE_AIR = 0.01  # of the loudest tone of all: microphones do not differ by 20 dB, so it is on none of them
_FEWEST_FRAMES = 3
_FULL = (0.99, 1.0)  # the peak of a clipped signal; floating-point files in pascals go beyond it


class Calibration(NamedTuple):
    full_scale_db_spl: float  # of a signal whose RMS is 1, after the gains
    array: Array | None = None  # with a gain for each microphone that was visited, if several were
    visited: tuple[int, ...] = ()  # those microphones, from 1
    spread_db: float = 0.0  # between the most and the least sensitive of them

    def gains_text(self) -> str:
        """Say what was done to the gains, if anything."""
        if self.array is None:
            return ""
        count = len(self.visited)
        text = f"the calibrator gives {count} microphones their gains; they differed by {self.spread_db:.1f} dB"
        others = ", ".join(str(number) for number in range(1, len(self.array) + 1) if number not in self.visited)
        return f"{text}. It was not heard on {others}, whose gains stay" if others else text


def calibrate(recording: Stream, array: Array | None, level_db_spl: float = CALIBRATOR_DB_SPL) -> Calibration:
    """The calibrator may sit on one microphone or visit several, which are then brought to their mean sensitivity.

    Handling noise does no harm. A recording of one channel is taken for a microphone that needs no gain.
    """
    if is_iq(recording.read(0, 1)):
        raise InputError(f"{recording.name} holds I/Q, which has no dB SPL; `check --toward` calibrates receivers")
    columns, gains = np.zeros(1, int), np.ones(1)
    if recording.channel_count > 1:
        if not (array := array or recording.array):
            raise InputError(f"{recording.name} does not store its array, whose channels and gains count; give --array")
        columns, gains = array.columns(recording.channel_count), array.signed_gains
    size = round(_FRAME_S * recording.sample_rate)
    frames: list[tuple[np.ndarray, np.ndarray]] = []
    while len(frame := recording.read(len(frames) * size, size)) == size:
        frames.append(_tones(frame[:, columns], recording.sample_rate))
    tones, peaks = np.reshape(frames, (-1, 2, len(columns))).transpose(1, 0, 2)
    tones = tones * gains**2
    seated = tones > _SEATED * tones.max(axis=0, initial=0)
    seated &= (tones > _LEAK * tones.max(axis=1, keepdims=True)) & (tones > _IN_THE_AIR * tones.max(initial=0))
    microphones = np.flatnonzero(seated.sum(axis=0) >= _FEWEST_FRAMES)
    if not len(microphones):
        raise InputError(
            f"{recording.name} holds no calibrator's tone: that is one steady tone from 160 to 1250 Hz, for a second "
            "or more, on one of the array's microphones"
        )
    if _FULL[0] <= np.median(peaks[seated]) <= _FULL[1]:
        raise InputError(f"the calibrator's tone clips in {recording.name}; lower the gain, for the measurement too")
    levels_db = 10 * np.log10([np.median(tones[seated[:, each], each]) for each in microphones])
    full_scale_db_spl = round(level_db_spl - float(levels_db.mean()), 2)
    if array is None or len(microphones) == 1:
        return Calibration(full_scale_db_spl)
    gains_db = np.array(array.gains_db or [0.0] * len(array))
    gains_db[microphones] += levels_db.mean() - levels_db
    array = replace(array, gains_db=tuple(gains_db.round(2).tolist()), full_scale_db_spl=full_scale_db_spl)
    return Calibration(full_scale_db_spl, array, tuple((microphones + 1).tolist()), float(np.ptp(levels_db)))


def _tones(frame: np.ndarray, sample_rate: float) -> tuple[np.ndarray, np.ndarray]:
    """Return each channel's tone as a mean square, or zero where none stands alone, and its highest sample."""
    powers = np.abs(np.fft.rfft(frame.T * power_window(len(frame)))) ** 2
    frequencies_hz = np.fft.rfftfreq(len(frame), 1 / sample_rate)
    powers[:, frequencies_hz < _RUMBLE_HZ] = 0
    peaks = powers.argmax(axis=1)
    tones = (powers * (np.abs(np.arange(powers.shape[1]) - peaks[:, None]) <= _LOBE_BINS)).sum(axis=1)
    in_range = (_TONE_RANGE_HZ[0] <= frequencies_hz[peaks]) & (frequencies_hz[peaks] <= _TONE_RANGE_HZ[1])
    return np.where(in_range & (tones >= _PURITY * powers.sum(axis=1)), tones, 0), np.abs(frame).max(axis=0)
