"""A simulated meeting with real voices, and the scores of tracks and of separated sound.

Four people take turns, with overlaps, for 60 s. Three sit; the fourth speaks, then walks a quarter of the way round
while speaking. A fan runs 15 dB below them. The array lies on a table. Each seed gives another room and seating.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pyroomacoustics
from scipy.optimize import linear_sum_assignment
from scipy.signal import fftconvolve, lfilter, stft

from support.real import turn_deg

RATE, SECONDS = 16000, 60

_TURNS_S = (
    ((3, 9), (24, 29), (50, 56)),
    ((8, 15), (33, 38), (54, 60)),
    ((15.5, 21), (27, 33.5)),
    ((20, 24), (38.5, 51)),
)
_SEATS_DEG = (0, 55, 125, 175, 315)  # the last is the fan's
_WALK_S, _WALK_DEG, _STEP_DEG = (40, 50), 90, 5
_TALKER_DB, _FAN_DB, _NOISE_DB = -30, -45, -70
_GATE_DEG = 20  # a report this near to a talker is of that talker


@dataclass(frozen=True)
class Meeting:
    mix: np.ndarray  # (samples, microphones)
    images: np.ndarray  # (talkers, samples, microphones): each talker alone, in the room
    azimuths_deg: np.ndarray  # (talkers, tenths of a second)
    voiced: np.ndarray  # (talkers, tenths of a second)
    fan_deg: float


def simulate(voices: Sequence[np.ndarray], positions_m: np.ndarray, rt60_s: float, seed: int) -> Meeting:
    """`voices` holds four mono signals at 16 kHz."""
    random = np.random.default_rng(seed)
    pyroomacoustics.random.seed(seed)
    size_m = np.array([6, 5.2, 2.8]) + random.uniform(0, 1, 3) * [1.5, 1.5, 0.4]
    centre_m = np.array([*size_m[:2] / 2 + random.uniform(-0.3, 0.3, 2), 0.75])
    absorption, order = pyroomacoustics.inverse_sabine(rt60_s, size_m)
    count, taps = RATE * SECONDS, int(rt60_s * RATE)

    def heard(signal: np.ndarray, azimuth_deg: float, distance_m: float, height_m: float) -> np.ndarray:
        walls, turn = pyroomacoustics.Material(absorption), np.radians(azimuth_deg)
        room = pyroomacoustics.ShoeBox(size_m, RATE, materials=walls, max_order=min(order, 30), use_rand_ism=True)
        room.add_source([*centre_m[:2] + distance_m * np.array([np.cos(turn), np.sin(turn)]), height_m])
        room.add_microphone_array((positions_m - positions_m.mean(axis=0) + centre_m).T)
        room.compute_rir()
        responses = np.array([np.pad(response[0], (0, taps))[:taps] for response in room.rir]).T
        first, last = np.flatnonzero(signal)[[0, -1]]
        part = fftconvolve(signal[first:last, None], responses, axes=0)[: count - first]
        return np.pad(part, ((first, count - first - len(part)), (0, 0)))

    seats_deg = random.uniform(0, 360) + np.array(_SEATS_DEG) + random.uniform(-6, 6, 5)
    times_s = np.arange(count) / RATE
    azimuths_deg = seats_deg[:4, None] + np.outer([0, 0, 0, _WALK_DEG], np.interp(times_s, _WALK_S, [0, 1]))
    images, voiced = [], []
    for voice, speaking, path_deg in zip(voices, _speaking(times_s), azimuths_deg, strict=True):
        dry = np.zeros(count)
        dry[speaking] = np.resize(voice / voice.std(), speaking.sum())
        place_m = (random.uniform(1.1, 1.6), 1.2) if path_deg[0] == path_deg[-1] else (1.9, 1.6)
        steps_deg = np.arange(path_deg[0], path_deg[-1] + 1, _STEP_DEG)
        image = sum(heard(dry * np.clip(1 - abs(path_deg - at) / _STEP_DEG, 0, 1), at, *place_m) for at in steps_deg)
        images.append(image * 10 ** (_TALKER_DB / 20) / image[speaking].std())
        voiced.append((dry**2).reshape(10 * SECONDS, -1).mean(axis=1) > 0.1)
    fan = heard(lfilter([1], [1, -0.9], random.normal(size=count)), seats_deg[4], 2.2, 1.0)
    mix = sum(images) + fan * 10 ** (_FAN_DB / 20) / fan.std() + random.normal(size=fan.shape) * 10 ** (_NOISE_DB / 20)
    by_tenth_deg = azimuths_deg[:, RATE // 20 :: RATE // 10] % 360
    return Meeting(mix, np.array(images), by_tenth_deg, np.array(voiced), seats_deg[4] % 360)


def motors(positions_m: np.ndarray, seconds: int, seed: int) -> np.ndarray:
    """Return a robot's own noise, as loud as a talker: two motors, 15 cm below its array and 10 cm to each side."""
    random, hz = np.random.default_rng(seed), np.fft.rfftfreq(seconds * RATE, 1 / RATE)
    sound = 0
    for side_m in (-0.1, 0.1):
        distances_m = np.linalg.norm(positions_m - positions_m.mean(axis=0) - [0, side_m, -0.15], axis=1)
        spectrum = np.fft.rfft(lfilter([1], [1, -0.7], random.normal(size=seconds * RATE)))
        arrivals = np.exp(-2j * np.pi * np.outer(hz, distances_m / 343)) / distances_m
        sound = sound + np.fft.irfft(spectrum[:, None] * arrivals, axis=0)
    return sound * 10 ** (_TALKER_DB / 20) / np.std(sound)


def score_tracks(meeting: Meeting, reports: Iterable[tuple[float, int, float]]) -> dict[str, float]:
    """Score (time_s, source_id, azimuth_deg), a tenth of a second at a time. Reports of the fan count neither way.

    missed: voiced, with no report within the gate. false: reports with nobody there in the last 0.6 s.
    own_number: of the speech that was found, the share under a number that is that talker's alone, one number each.
    """
    rows = np.array(list(reports), float).reshape(-1, 3)
    matches: Counter[tuple[int, float]] = Counter()
    errors_deg, counted, false = [], 0, 0
    for tenth in range(10 * SECONDS):
        now = rows[abs(rows[:, 0] - (tenth + 0.5) / 10) <= 0.055]
        now = now[np.unique(now[:, 1], return_index=True)[1]]
        gaps_deg = turn_deg(now[:, 2], meeting.azimuths_deg[:, tenth, None])
        for talker in np.flatnonzero(meeting.voiced[:, tenth] & (gaps_deg < _GATE_DEG).any(axis=1)):
            matches[talker, now[gaps_deg[talker].argmin(), 1]] += 1
            errors_deg.append(gaps_deg[talker].min())
        recent = meeting.voiced[:, max(tenth - 6, 0) : tenth + 2].any(axis=1)
        explained = (gaps_deg[recent] < _GATE_DEG).any(axis=0)
        unexplained = ~explained & (turn_deg(now[:, 2], meeting.fan_deg) >= _GATE_DEG)
        counted, false = counted + explained.sum() + unexplained.sum(), false + unexplained.sum()
    numbers = np.unique(rows[:, 1])
    table = np.array([[matches[talker, number] for number in numbers] for talker in range(4)]).reshape(4, -1)
    return {
        "missed": 1 - len(errors_deg) / meeting.voiced.sum(),
        "false": false / max(counted, 1),
        "own_number": table[linear_sum_assignment(-table)].sum() / max(len(errors_deg), 1),
        "numbers": len(numbers),
        "error_deg": np.median(errors_deg) if errors_deg else np.nan,
    }


def score_speaker(meeting: Meeting, speakers: Iterable[tuple[float, float]]) -> float:
    """Return the share of voiced tenths of a second in which (time_s, azimuth_deg) names someone who has a turn."""
    by_tenth = {int(10 * time_s): azimuth_deg for time_s, azimuth_deg in speakers}
    named_deg = np.array([by_tenth.get(tenth, np.nan) for tenth in range(10 * SECONDS)])
    near = abs((named_deg - meeting.azimuths_deg + 180) % 360 - 180) < _GATE_DEG
    right = (near & _speaking((np.arange(10 * SECONDS) + 0.5) / 10)).any(axis=0)
    return right[meeting.voiced.any(axis=0)].mean()


def score_separation(meeting: Meeting, signals: Iterable[np.ndarray]) -> dict[str, float]:
    """Return the mean gain in dB over the first microphone, of the signal that is most like each talker.

    The measure is the talker's share of a signal against all else in it, allowing each frequency a short filter.
    first_words: the share of turns whose first 0.3 s of voice are, in that signal, within 6 dB of its usual gain.
    """
    mix, candidates = _spectra(meeting.mix[:, 0]), [_spectra(signal) for signal in signals]
    speaking = _speaking(np.arange(mix.shape[1]) * 256 / RATE)
    gains_db, kept = [], []
    for image, own_turns, voiced, turns_s in zip(meeting.images, speaking, meeting.voiced, _TURNS_S, strict=True):
        own = _spectra(image[:, 0])
        likeness = [np.vdot(abs(own), abs(heard)) / (np.linalg.norm(heard) + 1e-20) for heard in candidates]
        best = candidates[np.argmax(likeness)]
        spans = np.ones_like(own_turns), own_turns & (speaking.sum(axis=0) > 1)
        gains_db.append([_share_db(own, best, frames) - _share_db(own, mix, frames) for frames in spans])
        for start_s, _ in turns_s:
            onset_s = start_s + voiced[round(10 * start_s) :].argmax() / 10
            word = slice(round(onset_s * RATE / 256), round((onset_s + 0.3) * RATE / 256))
            kept.append(_gain(own[:, word], best[:, word]) > _gain(own, best) / 2)
    whole_db, overlaps_db = np.mean(gains_db, axis=0)
    return {"whole_db": whole_db, "overlaps_db": overlaps_db, "first_words": np.mean(kept)}


def _gain(own: np.ndarray, heard: np.ndarray) -> float:
    return np.vdot(own, heard).real / np.vdot(own, own).real


def _speaking(times_s: np.ndarray) -> np.ndarray:
    return np.array([np.any([(times_s >= start) & (times_s < end) for start, end in own], axis=0) for own in _TURNS_S])


def _spectra(signal: np.ndarray) -> np.ndarray:
    return stft(np.pad(signal, (0, RATE * SECONDS))[: RATE * SECONDS], nperseg=1024, noverlap=768)[2]


def _share_db(own: np.ndarray, heard: np.ndarray, frames: np.ndarray) -> float:
    past = np.stack([np.roll(own, shift, axis=1)[:, frames] for shift in (-2, 0, 2, 4, 8)], axis=2)
    heard, adjoint = heard[:, frames, None], past.conj().mT
    part = past @ np.linalg.solve(adjoint @ past + 1e-18 * np.eye(5), adjoint @ heard)
    return 10 * np.log10((abs(part) ** 2).sum() / ((abs(heard - part) ** 2).sum() + 1e-20) + 1e-9)
