"""Which 32 beams of an array to study, so that they are the ones that the analysis really forms."""

from dataclasses import dataclass

import numpy as np

from beamkernels import design
from beamscope.base.errors import InputError
from beamscope.beams.coarray import SUB_ARRAY
from beamscope.geometry.array import Array
from beamscope.geometry.lattice import find_lattice
from beamscope.geometry.pattern import Cut, cut_toward, cuts_of

BEAM_COUNT = 32
HIGHEST_HZ = 200_000


@dataclass(frozen=True, eq=False)
class Layout:
    """Beams along one cut: the transform's rows if there are `slots`, or else directly steered ones."""

    array: Array
    cut: Cut
    note: str  # what these beams are, for the user
    slots: np.ndarray | None = None
    step_m: float = 0.0  # from one slot to the next, toward the cut's positive side

    def period(self, frequency_hz: float) -> float:
        """Return the change in an angle's sine after which the patterns repeat; negative if the slots run back."""
        return self.array.speed_of_sound / (frequency_hz * self.step_m) if self.slots is not None else np.inf

    def looks_deg(self, frequency_hz: float) -> np.ndarray:
        """Return where each beam is meant to look; NaN for one that looks past the ends of the cut."""
        if self.slots is None:
            fractions = (np.arange(BEAM_COUNT) - BEAM_COUNT // 2) / (BEAM_COUNT // 2)
            return 180 * fractions if self.cut.whole else np.degrees(np.arcsin(fractions))
        sines = np.fft.fftfreq(BEAM_COUNT) * self.period(frequency_hz)
        in_view = np.abs(sines) < 1.001  # a frequency rounded to whole hertz must not cost the end-on beam
        return np.where(in_view, np.degrees(np.arcsin(np.clip(sines, -1, 1))), np.nan)

    def weights(self, frequency_hz: float) -> np.ndarray:
        """Return the exact weights, shaped (beams, microphones). The approximation scales and rounds them."""
        if self.slots is None:
            return self.cut.responses(self.array, frequency_hz, self.looks_deg(frequency_hz)).conj()
        return design.dft_matrix()[:, self.slots]


def layouts_of(array: Array, highest_hz: float) -> list[Layout]:
    """Return an array's layouts, on the path that a band up to `highest_hz` takes."""
    lattice = find_lattice(array, highest_hz)
    if lattice is None:
        note = (
            "This array fits no lattice in this band, so it takes the rounded path and no transform runs. "
            "These are 32 directly steered beams, with the paper's rounding applied to their weights."
        )
        return [Layout(array, cut, note) for cut in cuts_of(array)]

    if len(lattice.basis_m) == 2:
        note = (
            "On this {} × {} lattice the transform runs along both axes, making 32 × 32 beams. These are the 32 "
            "along one axis, with beam 0 on the other; beams off the axes have the faults of both."
        ).format(*lattice.shape)
        layouts = []
        # Beams along one lattice axis fan out at right angles to the other axis.
        for slots, across in zip(lattice.slots.T, np.linalg.pinv(lattice.basis_m).T, strict=True):
            cut = cut_toward(array, across)
            layouts.append(Layout(array, cut, note, slots, 1 / float(across @ cut.side)))
        return layouts

    slots, cut = lattice.slots[:, 0], cuts_of(array)[0]
    note = f"The transform's own 32 beams, before compensation, with {len(array)} of its 32 inputs in use."
    if slots.max() >= BEAM_COUNT:
        note = f"This line's {slots.max() + 1} slots run as sub-arrays of {SUB_ARRAY}. These are the beams of one."
        fullest = slots // SUB_ARRAY == np.bincount(slots // SUB_ARRAY).argmax()
        if fullest.sum() < 2:
            raise InputError("no sub-array of this line holds two microphones, so none forms beams")
        array = Array(array.positions[fullest], speed_of_sound=array.speed_of_sound)
        slots = slots[fullest] % SUB_ARRAY
    return [Layout(array, cut, note, slots, float(lattice.basis_m[0] @ cut.side))]


def reference_layout() -> tuple[Layout, float]:
    """Return the transform on its own: 32 microphones, and the frequency at which they are half a wave apart."""
    slots, step_m = np.arange(BEAM_COUNT), 0.03
    array = Array(np.outer(slots, [step_m, 0, 0]))
    layout = Layout(array, cuts_of(array)[0], "32 microphones, half a wavelength apart.", slots, step_m)
    return layout, array.speed_of_sound / (2 * step_m)
