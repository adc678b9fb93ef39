"""I/Q on 32 antennas half a wavelength apart, simulated: accuracy beside the Cramér–Rao bound, speed beside FFTW."""

import itertools
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pyfftw

from beamscope import Analyzer, Array, Result
from benchmarks.timing import against, print_table

_ANTENNAS, _SNAPSHOTS, _TRIALS = 32, 100, 500
_CARRIER_HZ, _RATE = 5.8e9, 10e6
_ARRAY = Array(np.arange(_ANTENNAS) * 299_792_458 / _CARRIER_HZ / 2, wave="radio", carrier_hz=_CARRIER_HZ)
_BEAM = 2 / _ANTENNAS  # in sines
_BLOCK, _BLOCKS, _TURNS = 50_000, 20, 20  # the turns hold whole updates at both rates
_SINES = (0.36, -0.57)
_FFTW_BATCH = 500  # snapshots, so that its arrays stay in the cache


def run() -> None:
    random = np.random.default_rng(0)
    print(f"\n## Antennas: {_SNAPSHOTS} snapshots of 16-bit I/Q, {_TRIALS} trials within ±60°")
    _accuracy(random)
    _detection(random)
    _speed(random)


def _samples(random: np.random.Generator, sines: Sequence[float], levels_db: Sequence[float], count: int) -> np.ndarray:
    """Levels are at one antenna, over its noise."""
    gaussian = random.standard_normal((count, 2 * (len(sines) + _ANTENNAS))).view(complex) / np.sqrt(2)
    waves = np.exp(1j * np.pi * np.outer(sines, np.arange(_ANTENNAS))) * 10 ** (np.array(levels_db)[:, None] / 20)
    return gaussian[:, : len(sines)] @ waves + gaussian[:, len(sines) :]


def _integers(samples: np.ndarray, peak: int = 2047) -> np.ndarray:
    parts = samples.view(float).reshape(*samples.shape, 2)
    return np.rint(parts * (peak / np.abs(parts).max())).astype(np.int16)


def _trial() -> Callable[[np.ndarray], Result]:
    analyzer = Analyzer(_ARRAY, _RATE, frames_per_update=_SNAPSHOTS, averaging_s=0)
    return lambda samples: analyzer.process(_integers(samples))[0]


def _accuracy(random: np.random.Generator) -> None:
    rows, trial = [], _trial()
    for level_db in (0, 10):
        angles_deg, errors = random.uniform(-60, 60, _TRIALS), {"approx": [], "exact": []}
        for angle_deg in angles_deg:
            for name, side in trial(
                _samples(random, [np.sin(np.radians(angle_deg))], [level_db], _SNAPSHOTS)
            ).sides.items():
                errors[name].append(side.sources[0].direction[0] - angle_deg)
        ratio = 10 ** (level_db / 10)  # the stochastic bound on the phase from one antenna to the next
        variance = 6 * (1 + 1 / (_ANTENNAS * ratio)) / (_SNAPSHOTS * ratio * _ANTENNAS * (_ANTENNAS**2 - 1))
        bound_deg = np.degrees(np.sqrt(np.mean(variance / (np.pi * np.cos(np.radians(angles_deg))) ** 2)))
        rms_deg = [np.sqrt(np.mean(np.square(each))) for each in errors.values()]
        rows.append([f"{level_db} dB", *(f"{each:.3f}°" for each in (bound_deg, *rms_deg))])
    print_table(["RMS error", "Cramér–Rao bound", "Approximate", "Exact"], rows)


def _detection(random: np.random.Generator) -> None:
    rows, trial = [], _trial()
    for name, levels_db, mismatch in (
        ("Noise alone", [], 0),
        ("One at 20 dB", [20], 0),
        ("20 and 0 dB, four beams apart", [20, 0], 0),
        ("10 and −10 dB, four beams apart", [10, -10], 0),
        ("20 and 0 dB; receivers differ by 0.5 dB and 3°", [20, 0], 1),
    ):
        right = {"approx": 0, "exact": 0}
        for _ in range(_TRIALS):
            first = np.sin(np.radians(random.uniform(-60, 60)))
            sines = [first, first - 4 * _BEAM * np.sign(first)][: len(levels_db)]
            errors = np.exp(mismatch * ([0.5 / 8.686, 1j * np.radians(3)] @ random.standard_normal((2, _ANTENNAS))))
            for side_name, side in trial(_samples(random, sines, levels_db, _SNAPSHOTS) * errors).sides.items():
                found = [np.sin(np.radians(source.direction[0])) for source in side.sources]
                right[side_name] += len(found) == len(sines) and np.allclose(found, sines, rtol=0, atol=_BEAM / 2)
        rows.append([name, *(f"{count / _TRIALS:.1%}" for count in right.values())])
    print_table(["All sources found, and no others", "Approximate", "Exact"], rows)


def _fftw() -> Callable[[np.ndarray], np.ndarray]:
    given, beams = (pyfftw.empty_aligned((_FFTW_BATCH, _ANTENNAS), np.complex64) for _ in range(2))
    transform = pyfftw.FFTW(given, beams, flags=("FFTW_PATIENT", "FFTW_DESTROY_INPUT"), threads=1)
    parts, squared = given.view(np.float32), beams.view(np.float32)

    def powers(block: np.ndarray) -> np.ndarray:
        sums = np.zeros(2 * _ANTENNAS)
        for batch in block.reshape(-1, *parts.shape):
            parts[:] = batch
            transform.execute()
            sums += np.einsum("sb,sb->b", squared, squared)
        return sums.reshape(-1, 2).sum(axis=1)

    return powers


def _speed(random: np.random.Generator) -> None:
    rows, samples = [], _samples(random, _SINES, [20, 0], _BLOCK)
    offsets_deg = random.uniform(-180, 180, _ANTENNAS)
    calibrated = replace(_ARRAY, phases_deg=offsets_deg)
    inputs = {  # the turns take each input's blocks in rotation
        "10 bits": (_ARRAY, [_integers(samples, 511)]),
        "16 bits": (_ARRAY, [_integers(samples, 32767)]),
        "12 bits with phases_deg": (calibrated, [_integers(samples * np.exp(1j * np.radians(offsets_deg)))]),
        "12 bits, fading": (_ARRAY, [_integers(_samples(random, _SINES, [20, db], _BLOCK)) for db in (0, 6, 3)]),
    }
    for (name, (array, blocks)), rate in itertools.product(inputs.items(), (_RATE, 10 * _RATE)):
        jobs = {"ours": Analyzer(array, rate, transforms=["approx"]).process, "fftw": _fftw()}
        rotation = itertools.islice(itertools.cycle(blocks), _TURNS + 1)
        turns = np.array([[_cpu_s(job, block) for job in jobs.values()] for block in rotation])[1:]
        ours_s, fftw_s = turns.mean(axis=0)
        speeds = (f"{_BLOCK * _BLOCKS / seconds / 1e6:.0f}" for seconds in (ours_s, fftw_s))
        rows.append([f"{name} at {rate / 1e6:g} MHz", *speeds, against(fftw_s / ours_s, 3)])
    print("\nMillion samples on each channel, in a second of CPU time; two sources, steady unless fading")
    print_table(["Samples", "Analyzer, approximate side", "FFTW and NumPy, 32 beams' powers", "Ratio"], rows)


def _cpu_s(job: Callable[[np.ndarray], object], block: np.ndarray) -> float:
    start = time.process_time()
    for _ in range(_BLOCKS):
        job(block)
    return time.process_time() - start
