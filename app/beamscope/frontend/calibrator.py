"""The full scale, from a recording of a sound calibrator."""

import numpy as np

from beamscope.base.errors import InputError
from beamscope.frontend.recording import Stream
from beamscope.frontend.window import power_window
from beamscope.geometry.array import Array

CALIBRATOR_DB_SPL = 94.0

_FRAME_S = 0.2
_TONE_RANGE_HZ = (140, 1400)  # IEC 60942 allows 160 to 1250 Hz
_LOBE_BINS = 4  # a tone's power lies within this many bins of its peak
_PURITY = 0.9  # the least share of a frame's power, rumble aside, that lies in the tone
_RUMBLE_HZ = 100
_SEATED = 0.25  # of the loudest tone: a weaker one leaks from a calibrator that is on another microphone, or is loose
_FEWEST_FRAMES = 3
_FULL = (0.99, 1.0)  # the peak of a clipped signal; floating-point files in pascals go beyond it


def full_scale_from(recording: Stream, array: Array | None, level_db_spl: float = CALIBRATOR_DB_SPL) -> float:
    """Return the dB SPL of a signal whose RMS is 1, after the array's gains.

    The calibrator may sit on one microphone or visit several, whose levels are then averaged; handling noise before and
    after does no harm. A recording of one channel is taken for a microphone that needs no gain.
    """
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
    seated = tones > _SEATED * tones.max(initial=0)
    microphones = np.flatnonzero(seated.sum(axis=0) >= _FEWEST_FRAMES)
    if not len(microphones):
        raise InputError(
            f"{recording.name} holds no calibrator's tone: that is one steady tone from 160 to 1250 Hz, for a second "
            "or more, on one of the array's microphones"
        )
    if _FULL[0] <= np.median(peaks[seated]) <= _FULL[1]:
        raise InputError(f"the calibrator's tone clips in {recording.name}; lower the gain, for the measurement too")
    levels_db = [10 * np.log10(np.median(tones[seated[:, each], each])) for each in microphones]
    return round(level_db_spl - float(np.mean(levels_db)), 2)


def _tones(frame: np.ndarray, sample_rate: float) -> tuple[np.ndarray, np.ndarray]:
    """Return each channel's tone as a mean square, or zero where none stands alone, and its highest sample."""
    powers = np.abs(np.fft.rfft(frame.T * power_window(len(frame)))) ** 2
    frequencies_hz = np.fft.rfftfreq(len(frame), 1 / sample_rate)
    powers[:, frequencies_hz < _RUMBLE_HZ] = 0
    peaks = powers.argmax(axis=1)
    tones = (powers * (np.abs(np.arange(powers.shape[1]) - peaks[:, None]) <= _LOBE_BINS)).sum(axis=1)
    in_range = (_TONE_RANGE_HZ[0] <= frequencies_hz[peaks]) & (frequencies_hz[peaks] <= _TONE_RANGE_HZ[1])
    return np.where(in_range & (tones >= _PURITY * powers.sum(axis=1)), tones, 0), np.abs(frame).max(axis=0)
