"""Measuring each receiver's phase and gain from one source whose wave is known."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from beamscope.base.errors import InputError
from beamscope.frontend.csm import csm
from beamscope.frontend.iq import IqFrames, as_iq
from beamscope.frontend.statistics import CSM, Total
from beamscope.geometry.array import Array
from beamscope.geometry.axes import Direction
from beamscope.plan.plan import Plan
from beamscope.plan.settings import Settings

_DOMINANCE = 5.0  # of the strongest wave over the next, both above the noise; a weaker one bends the phases too much
_WORST_ERROR_DEG = 10.0


@dataclass(frozen=True)
class Offsets:
    array: Array  # with `phases_deg` and `gains_db`
    error_deg: float  # the standard error that the noise leaves in the worst phase


def measure_offsets(
    blocks: Iterable[np.ndarray], array: Array, sample_rate: float, settings: Settings, toward: Direction | None
) -> Offsets:
    """With no direction, all receivers were fed the same signal. Phases count from the first antenna's.

    The CSM's first eigenvector is the wave as the receivers give it. Their offsets are that over the true wave.
    """
    plan = Plan.of(replace(array, phases_deg=None, gains_db=None), sample_rate, settings)
    if not plan.carrier_hz:
        raise InputError("--toward measures the receivers of I/Q, and needs its carrier: give --carrier HZ")
    frames, total = IqFrames(plan), Total()
    for block in blocks:
        for piece, _ in frames.pieces(as_iq(block)):
            total.add(piece.statistics({CSM: csm}))
    if not (heard := total.mean) or heard.frames < 2 * len(plan.kept):
        raise InputError(f"too short to measure the phases: that takes at least {2 * len(plan.kept)} snapshots")
    matrix = heard.means[CSM][0].astype(complex)
    sizes = np.sqrt(matrix.diagonal().real)
    if not sizes.all():
        number = plan.kept[sizes.argmin()] + 1
        raise InputError(f"antenna {number} gives no signal; leave it out with --leave-out {number}")
    powers, modes = np.linalg.eigh(matrix / np.outer(sizes, sizes))  # a receiver's gain acts on its noise too
    noise, wave = max(np.median(powers[:-1]), 1e-12), modes[:, -1]
    weakest = np.abs(wave).argmin()
    variance = noise * powers[-1] / (2 * heard.frames * ((powers[-1] - noise) * abs(wave[weakest])) ** 2 + 1e-30)
    if powers[-1] - noise < _DOMINANCE * (powers[-2] - noise) or powers[-1] < 1.1 * noise:
        raise InputError("no one source stands out; record it alone or stronger, or pick it out with --band")
    if (error_deg := float(np.degrees(np.sqrt(variance)))) > _WORST_ERROR_DEG:
        raise InputError(f"the source is too weak at antenna {plan.kept[weakest] + 1}; record it stronger or longer")
    offsets = wave * sizes
    if toward is not None:
        offsets /= plan.steering.steering_vectors(array.axes.vectors([toward]))[0, 0]
    phases_deg, gains_db, levels_db = np.zeros(len(array)), np.zeros(len(array)), 20 * np.log10(np.abs(offsets))
    phases_deg[plan.kept], gains_db[plan.kept] = np.angle(offsets / offsets[0], deg=True), levels_db.mean() - levels_db
    measured = {"phases_deg": phases_deg.round(2) + 0, "gains_db": gains_db.round(3) + 0}
    return Offsets(replace(array, **measured, carrier_hz=plan.carrier_hz), error_deg)  # type: ignore[arg-type]
