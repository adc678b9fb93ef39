"""The registry of estimators. A new one is a file in `doa/` and an entry here."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from beamscope.geometry.array import Array
from beamscope.geometry.limits import default_band_hz
from beamscope.plan.band import auto_band_hz

_BRISK_S = 0.032
_STEERED_S = 0.1  # steering toward every direction is cheaper for many frames at once
_SLOWEST_S = 0.115  # whole frames still leave more than eight updates a second at the usual rates
_IQ_S = 0.1  # a fit costs as much as the beams of some 100 000 snapshots
_MOST_BRISK = {True: 128, False: 16}  # microphones, on a lattice and off one


def _fixed_update_s(update_s: float, microphones: int, on_lattice: bool) -> float:
    return update_s if on_lattice else max(update_s, _STEERED_S)


def _brisk_update_s(microphones: int, on_lattice: bool) -> float:
    return _fixed_update_s(_BRISK_S, microphones, on_lattice)


def _auto_update_s(microphones: int, on_lattice: bool) -> float:
    return _BRISK_S if microphones <= _MOST_BRISK[on_lattice] else _SLOWEST_S


@dataclass(frozen=True)
class Entry:
    """What an estimator asks of the plan, and what the window must know without importing its kernels."""

    label: str
    builder: str  # in `doa/`: the module, and its subclass of `Estimator`
    band_hz: Callable[[Array, float], tuple[float, float]] = default_band_hz  # from the array and the sample rate
    update_s: Callable[[int, bool], float] = _brisk_update_s  # from the microphones and the lattice
    line_step_deg: float = 1.0  # the coarsest default step on a line
    pruned: bool = False  # whether it takes the smallest lattice that fits, and forms only the beams that fix its map
    is_srp: bool = False  # whether its spectrum is a steered response power: linear in the frames, and tapered
    absolute: bool = False  # whether its spectrum is the sound's level, rather than a relative measure
    resolves: float = float("inf")  # radians: it tells sources apart at least this well, however small the array
    tracks_summary: bool = False  # whether a recording's summary follows the stream, and so has tracks


ESTIMATORS = {
    "auto": Entry(
        "Automatic", "auto.Auto", auto_band_hz, _auto_update_s,
        pruned=True, is_srp=True, absolute=True, resolves=0.25, tracks_summary=True,
    ),
    "das": Entry("Delay and sum", "srp.DelayAndSum", is_srp=True, absolute=True),
    "phat": Entry("PHAT (echoes)", "srp.Phat", is_srp=True),
    "mvdr": Entry("MVDR (sharp)", "mvdr.Mvdr", update_s=partial(_fixed_update_s, 0.2), line_step_deg=0.5),
    "music": Entry("MUSIC (sharpest)", "music.Music", update_s=partial(_fixed_update_s, 0.2), line_step_deg=0.5),
    "votes": Entry(
        "Votes (talkers)", "votes.Votes", update_s=partial(_fixed_update_s, 0.1), resolves=0.25, tracks_summary=True
    ),
}  # fmt: skip


_BEAM_FIT = Entry("Automatic", "beam_fit.BeamFit", is_srp=True, absolute=True, resolves=0.25, tracks_summary=True)
# Votes are cast by time-frequency bins, which I/Q has none of.
IQ_ESTIMATORS = {
    name: replace(entry, update_s=lambda microphones, on_lattice: _IQ_S)
    for name, entry in (ESTIMATORS | {"auto": _BEAM_FIT}).items()
    if name != "votes"
}
