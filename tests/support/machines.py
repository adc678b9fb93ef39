"""Simulated machines for an acoustic camera: point sources on a plane, by the textbook's spherical wave."""

from dataclasses import dataclass, replace

import numpy as np

from beamscope import Array
from support.fields import RATE, grid

FULL_SCALE_DB = 120


@dataclass(frozen=True, eq=False)
class Machine:
    array: Array
    samples: np.ndarray
    rate: int
    plane_m: float
    band: tuple[float, float]
    places_m: np.ndarray  # (sources, 2)
    levels_db: np.ndarray  # in the band, at the array's centre, re full scale


def noise(band, level_db, count, seed, rate=RATE):
    frequencies_hz = np.fft.rfftfreq(count, 1 / rate)
    spectrum = np.fft.rfft(np.random.default_rng(seed).normal(size=count))
    signal = np.fft.irfft(spectrum * ((band[0] <= frequencies_hz) & (frequencies_hz <= band[1])), count)
    return signal / signal.std() * 10 ** (level_db / 20)


def heard(array, signal, point_m, rate=RATE):
    """`signal` is what the array's centre hears of a source at `point_m` from it."""
    distances_m, centre_m = np.linalg.norm(array.centred_m - point_m, axis=1), np.linalg.norm(point_m)
    turns = np.outer((centre_m - distances_m) / 343, np.fft.rfftfreq(len(signal), 1 / rate))
    return np.fft.irfft(np.fft.rfft(signal) * np.exp(2j * np.pi * turns), len(signal)).T * centre_m / distances_m


def machine(array, sources, plane_m=1.0, band=(1000, 10000), rate=RATE, floor_db=-85):
    """Each source is its place (x, y) and its signal."""
    samples = sum(heard(array, signal, [*place, plane_m], rate) for place, signal in sources)
    samples += np.random.default_rng(99).normal(0, 10 ** (floor_db / 20), samples.shape)
    places_m, signals = (np.array(each) for each in zip(*sources, strict=True))
    frequencies_hz = np.fft.rfftfreq(len(samples), 1 / rate)
    in_band = np.fft.rfft(signals)[:, (band[0] <= frequencies_hz) & (frequencies_hz <= band[1])]
    levels_db = 10 * np.log10(2 * (np.abs(in_band) ** 2).sum(axis=1) / len(samples) ** 2)
    return Machine(array, samples.astype(np.float32), rate, plane_m, band, places_m, levels_db)


def tone_hiss_and_clicks(seconds=8):
    """At 75, 65 and 56 dB SPL, a metre from a grid like the UMA-16. The clicks sound for three eighths of the time."""
    count = seconds * RATE
    times_s = np.arange(count) / RATE
    starts_s = np.arange(seconds / 2, seconds * 7 / 8, 0.5)
    decays = sum((times_s >= start) * np.exp(-np.maximum(times_s - start, 0) / 0.003) for start in starts_s)
    tone = 2**0.5 * 10 ** ((75 - FULL_SCALE_DB) / 20) * np.sin(2 * np.pi * 2000 * times_s)
    hiss = noise((1000, 10000), 65 - FULL_SCALE_DB, count, 1)
    clicks = decays * noise((1500, 8000), 85 - FULL_SCALE_DB, count, 2)
    return machine(grid(4, 4, 0.042), [((-0.3, 0.1), tone), ((0.3, 0.2), hiss), ((0, -0.35), clicks)])


def three_sources(array, seconds=1.0):
    """Acoular's example: white noise of 1, 0.7 and 0.5 Pa at 1 m, in the third octave at 8 kHz."""
    rate, plane_m, band = 51200, 0.3, (8000 / 2 ** (1 / 6), 8000 * 2 ** (1 / 6))
    places_m = np.array([(-0.1, -0.1), (0.15, 0), (0, 0.1)]) - array.positions.mean(axis=0)[:2]
    levels_db = 20 * np.log10([1, 0.7, 0.5] / np.hypot(np.linalg.norm(places_m, axis=1), plane_m))
    signals = [noise((0, rate), level, round(seconds * rate), seed, rate) for seed, level in enumerate(levels_db)]
    made = machine(array, list(zip(places_m, signals, strict=True)), plane_m, band, rate)
    return replace(made, levels_db=levels_db + 10 * np.log10((band[1] - band[0]) / (rate / 2)))


def hisses(array, *levels_db, seconds=2):
    """Up to three noises of the same spectrum, which only their places tell apart."""
    signals = [noise((1000, 10000), level, seconds * RATE, seed) for seed, level in enumerate(levels_db)]
    return machine(array, list(zip([(-0.3, 0.1), (0.3, 0.2), (0, -0.35)], signals, strict=False)))


def hiss_beside_a_whine(array, seconds=2):
    """The tone is 5 dB louder, and low enough to lie within a small array's beam toward the hiss."""
    tone = 2**0.5 * 10 ** (-50 / 20) * np.sin(2 * np.pi * 1510 * np.arange(seconds * RATE) / RATE)
    return machine(array, [((0.3, 0.2), noise((1000, 10000), -55, len(tone), 1)), ((-0.3, 0.1), tone)])


def mismatched(made, gain_db=1.0, phase_deg=5.0):
    """Give each microphone an error of gain and of phase, with these standard deviations."""
    gains_db, phases_deg = np.random.default_rng(5).normal(size=(2, len(made.array))) * [[gain_db], [phase_deg]]
    factors = 10 ** ((gains_db - gains_db.mean()) / 20) * np.exp(1j * np.radians(phases_deg))
    return replace(made, samples=np.fft.irfft(np.fft.rfft(made.samples.T) * factors[:, None]).T.astype(np.float32))


def over_a_floor(array, height_m=0.5, reflection=0.8):
    """Two noises and their images in a floor below the array's centre. The levels are the direct sounds'."""
    made = hisses(array, -45, -55)
    for seed, (x, y) in enumerate(made.places_m):
        image_m = np.array([x, -2 * height_m - y, made.plane_m])
        direct_m, mirrored_m = np.linalg.norm([x, y, made.plane_m]), np.linalg.norm(image_m)
        signal = noise(made.band, made.levels_db[seed], len(made.samples), seed)
        signal = np.roll(signal, round((mirrored_m - direct_m) / 343 * RATE)) * reflection * direct_m / mirrored_m
        made.samples[:] += heard(array, signal, image_m)
    return made


def errors(made, side):
    """Return, for each true source, the distance to the nearest one that was found, and that one's error of level."""
    found_m = np.array([(source.x_m, source.y_m) for source in side.sources])
    apart_m = np.linalg.norm(made.places_m[:, None] - found_m, axis=-1)
    return apart_m.min(axis=1), np.array(
        [side.sources[i].own_level_db for i in apart_m.argmin(axis=1)]
    ) - made.levels_db


def in_a_room(array, signal, point_m, size_m=(6, 3.2, 7), centre_m=(2.7, 1.4, 2.1), reflection=0.9, order=8):
    """Return what the array hears in a shoebox, by image sources (Allen and Berkley). `signal` is the direct sound."""
    cells = np.array(
        [cell for cell in np.array(list(np.ndindex(*[2 * order + 1] * 3))) - order if abs(cell).sum() <= order]
    )
    place_m = np.add(centre_m, point_m)
    images_m = cells * size_m + np.where(cells % 2, size_m - place_m, place_m) - centre_m
    distances_m = np.linalg.norm(array.centred_m[:, None] - images_m, axis=-1)
    sizes = reflection ** abs(cells).sum(axis=1) * np.linalg.norm(point_m) / distances_m
    fine = 16  # taps to a sample
    taps = np.rint(distances_m / 343 * RATE * fine).astype(int)
    responses = [
        np.fft.rfft(np.bincount(*each), fine * len(signal))[: len(signal) // 2 + 1]
        for each in zip(taps, sizes, strict=True)
    ]
    return np.fft.irfft(np.fft.rfft(signal) * responses, len(signal)).T


def workshop(array, gearbox_db=0.0, room=True, seconds=1):
    """A motor, a gearbox and a valve, each in its own band. The levels are the direct sounds'."""
    count = seconds * RATE
    sources = [
        ((0.3, -0.1), noise((300, 1500), -45, count, 1)),
        ((-0.1, 0.05), noise((1000, 4000), -48 + gearbox_db, count, 2)),
        ((-0.35, 0.3), noise((4000, 10000), -59, count, 3)),
    ]
    made = machine(array, sources, band=(300, 10000), floor_db=-90)
    if room:
        made.samples[:] = sum(in_a_room(array, signal, (*place, made.plane_m)) for place, signal in sources)
    return made
