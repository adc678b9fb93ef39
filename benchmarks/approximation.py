"""What the approximation costs in accuracy. All input is simulated."""

import itertools

import numpy as np

from beamscope import Array
from benchmarks.timing import print_table
from support.fields import cloud, error_deg, line, noises, ring, spiral, summary, tone

_COUNTS = (4, 8, 16, 32)


def _tone_error_deg(count: int, raw: bool) -> float:
    array = line(count)
    return max(
        error_deg(
            summary(array, tone(array, angle, 1000, 0.1), estimator="das", raw=raw).approx.sources[0].direction, angle
        )
        for angle in range(-60, 61, 2)
    )


def _echo_gap_deg(count: int) -> float:
    array, gaps = line(count), []
    for angle, echo, hz in itertools.product((-40, 0, 25), (-60, -15, 50), (1000, 3000)):
        samples = tone(array, angle, hz, 0.1) + tone(array, echo, hz, 0.1, amplitude=0.25)
        approx, exact = summary(array, samples, estimator="das", source_count=1).sides.values()
        gaps.append(abs(approx.sources[0].direction[0] - exact.sources[0].direction[0]))
    return max(gaps)


def _spurs_db(side: str, echo: float) -> str:
    """Return the range of the pattern's highest point away from both waves, for a line of 32 under a Hann taper."""
    array, spurs_db = line(32), []
    for angle, other in itertools.product((-40, 0, 25), (-60, -15, 50)):
        samples = tone(array, angle, 5000, 0.1) + tone(array, other, 5000, 0.1, amplitude=0.5 * echo)
        result = summary(array, samples, estimator="das", taper="hann", source_count=1)
        spectrum, sines = result.sides[side].spectrum, result.grid.vectors[:, 0]
        away = np.abs(sines[:, None] - np.sin(np.radians([angle, other]))).min(axis=1) > 0.35
        spurs_db.append(10 * np.log10(spectrum[away].max() / spectrum.max()))
    return f"{min(spurs_db):.0f} to {max(spurs_db):.0f} dB"


def _above(name: str, array: Array) -> list[str]:
    errors_deg = []
    for direction in np.random.default_rng(0).uniform([0, 15], [360, 70], (40, 2)):
        result = summary(array, noises(array, direction, seconds=0.4), estimator="das", band=(500, 3800))
        errors_deg.append([error_deg(side.sources[0].direction, direction) for side in result.sides.values()])
    return [name, result.path, *(f"{worst:.2f}°" for worst in np.max(errors_deg, axis=0))]


def run() -> None:
    print_table(
        ["Worst on a line, 3 cm apart", *(f"{count} microphones" for count in _COUNTS)],
        [
            ["Error for a 1 kHz tone, raw", *(f"{_tone_error_deg(count, True):.1f}°" for count in _COUNTS)],
            ["The same, compensated", *(f"{_tone_error_deg(count, False):.2f}°" for count in _COUNTS)],
            ["Between the sides, for a tone with an echo", *(f"{_echo_gap_deg(count):.1f}°" for count in _COUNTS)],
        ],
    )
    print_table(
        ["Highest spur under a Hann taper", "Approximate", "Exact"],
        [
            [name, _spurs_db("approx", echo), _spurs_db("exact", echo)]
            for name, echo in (("A tone", 0), ("With an echo", 0.5))
        ],
    )
    arrays = {
        "Ring of 4, 6.4 cm across": ring(4, 0.064),
        "Ring of 13, 10 cm": ring(13, 0.1),
        "UMA-16": Array.load("uma16"),
        "Spiral of 16, 25 cm": spiral(16, 0.25),
        "Spiral of 64, 1 m": spiral(64, 1),
        "8 at random in a 10 cm cube": cloud(8, 0.1),
    }
    print_table(["Worst error for noise", "Path", "Approximate", "Exact"], itertools.starmap(_above, arrays.items()))
