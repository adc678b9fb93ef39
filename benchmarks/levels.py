"""Each source's place and own level on simulated machines, beside Acoular's CLEAN-SC."""

import warnings
from functools import partial
from pathlib import Path

import numpy as np

import beamscope
from beamscope import Array
from benchmarks.timing import against, in_turns, print_table
from support import machines
from support.fields import grid, spiral

with warnings.catch_warnings():
    warnings.simplefilter("ignore")  # about its own thread settings
    import acoular

_FASTER = 5
_STEPS = 20  # of CLEAN-SC's grid, from the middle to an edge; ours has at least 30
_NEAR = 0.15  # of the plane's distance: what lies this near a true place is that source


def ours(made: machines.Machine, **options: object) -> beamscope.Result:
    return beamscope.analyze(made.samples, made.array, made.rate, plane_m=made.plane_m, band=made.band, **options)


def clean_sc(made: machines.Machine, half_m: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the grid's places and their powers. Acoular's defaults, with our window and frame."""
    acoular.config.global_caching = "none"
    limits = {"x_min": -half_m, "x_max": half_m, "y_min": -half_m, "y_max": half_m}
    plane = acoular.RectGrid(**limits, z=made.plane_m, increment=half_m / _STEPS)
    steering = acoular.SteeringVector(grid=plane, mics=acoular.MicGeom(pos_total=made.array.centred_m.T))
    source = acoular.TimeSamples(data=made.samples, sample_freq=made.rate)
    spectra = acoular.PowerSpectra(source=source, block_size=1024, window="Hanning", overlap="50%")
    result, frequencies_hz = acoular.BeamformerCleansc(freq_data=spectra, steer=steering).result, spectra.fftfreq()
    bins = np.flatnonzero((made.band[0] <= frequencies_hz) & (frequencies_hz <= made.band[1]))
    return plane.pos[:2].T, np.sum([result[int(index)] for index in bins], axis=0)


def _clean_sc_errors(made: machines.Machine, half_m: float) -> tuple[np.ndarray, np.ndarray]:
    """It lists no sources, so it is told where they are: it gets the peak and the sum of its map around each."""
    places_m, powers = clean_sc(made, half_m)
    apart_m = np.linalg.norm(made.places_m[:, None] - places_m, axis=-1)
    near = np.where(apart_m <= _NEAR * made.plane_m, powers, 0)
    misses_m = np.where(near.any(axis=1), apart_m[np.arange(len(near)), near.argmax(axis=1)], np.inf)
    return misses_m, 10 * np.log10(near.sum(axis=1) + 1e-30) - made.levels_db


def _row(made: machines.Machine, half_m: float = 1.0, **options: object) -> list[str]:
    def cell(misses_m: np.ndarray, errors_db: np.ndarray) -> str:
        found = misses_m <= _NEAR * made.plane_m
        levels = ", ".join(f"{error:+.1f}" if hit else "missed" for error, hit in zip(errors_db, found, strict=True))
        return f"{levels} dB; within {1000 * misses_m[found].max(initial=0):.0f} mm"

    sides = ours(made, **options).sides.values()
    return [*(cell(*machines.errors(made, side)) for side in sides), cell(*_clean_sc_errors(made, half_m))]


def _changes_db(before: machines.Machine, after: machines.Machine) -> list[str]:
    """Return how much each source's level seems to change: on each side, and by CLEAN-SC."""

    def levels_db(made: machines.Machine) -> np.ndarray:
        errors = [*(machines.errors(made, side) for side in ours(made).sides.values()), _clean_sc_errors(made, 1.0)]
        found = [np.where(misses_m <= _NEAR * made.plane_m, errors_db, np.nan) for misses_m, errors_db in errors]
        return made.levels_db + np.array(found)

    changes_db = levels_db(after) - levels_db(before)
    return [", ".join("missed" if np.isnan(change) else f"{change:+.1f}" for change in row) for row in changes_db]


def run() -> None:
    machine = machines.tone_hiss_and_clicks()
    example = machines.three_sources(Array.load(Path(acoular.__file__).parent / "xml" / "array_64.xml"))
    rows = [["Tone, hiss and clicks", *_row(machine)], ["Acoular's three sources", *_row(example, 0.2)]]
    rows.append(["Tone, hiss and clicks; mismatched microphones", *_row(machines.mismatched(machine))])
    for name, room in (("a free field", False), ("a room", True)):
        rows.append([f"Motor, gearbox and valve in {name}", *_row(machines.workshop(grid(4, 4, 0.042), room=room))])
    for name, array in (("4 × 4", grid(4, 4, 0.042)), ("spiral of 32", spiral(32, 0.4))):
        rows += [
            [f"{name}: one source 20 dB weaker", *_row(machines.hisses(array, -45, -65))],
            [f"{name}: the same, mismatched", *_row(machines.mismatched(machines.hisses(array, -45, -65)))],
            [f"{name}: a reflecting floor", *_row(machines.over_a_floor(array))],
            [f"{name}: two sources, one asked for", *_row(machines.hiss_beside_a_whine(array), source_count=1)],
        ]
    print_table(["Error of each source's level and place", "Approximate", "Exact", "CLEAN-SC"], rows)
    rows = [
        [name, *_changes_db(*(machines.workshop(grid(4, 4, 0.042), change_db, room) for change_db in (0, -10)))]
        for name, room in (("A free field", False), ("A room", True))
    ]
    print_table(["Change of motor, gearbox and valve, for 0, −10 and 0 dB", "Approximate", "Exact", "CLEAN-SC"], rows)
    rows = []
    for name, made, half_m in (("Tone, hiss and clicks", machine, 1.0), ("Acoular's three sources", example, 0.2)):
        mine, theirs = in_turns({"ours": partial(ours, made), "theirs": partial(clean_sc, made, half_m)}, 3).values()
        ratio = against(theirs / mine, _FASTER) if made is machine else f"{theirs / mine:.1f}×"
        rows.append([name, f"{mine:.2f} s", f"{theirs:.2f} s", ratio])
    print_table(["Time", "Beamscope, both sides", "CLEAN-SC", "Faster by"], rows)
