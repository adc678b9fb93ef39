"""Each source's own level, without what the others leak into its beam.

In each frequency bin, the beam toward source k shows

    b_k = Σ_j |w_kᴴ·a_j|²·p_j + |w_k|²·n,

where w_k are its weights, a_j is source j's wave at the microphones, p_j its mean square at the array's centre, and n
each microphone's own noise. The microphones' mean power gives one more equation. This is DAMAS (Brooks and Humphreys)
with the sources' own places for a grid. It needs only beam powers, so the approximate side's levels are its own.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from beamkernels.beamforming.lags import vector_step
from beamkernels.doa.found import FOUND_COLUMNS, OWN_DB
from beamkernels.doa.levels import TILE, UNMIX_PLANES, Metering, balance_db, beam_gains, levels_db, measure
from beamkernels.vector.jit import FLOAT32, LANES, aligned_zeros, bound
from beamscope.base.records import record
from beamscope.base.units import FLOOR_DB
from beamscope.beams.spectrum import Toward
from beamscope.doa.detection import Detection, detections_of, table_of
from beamscope.doa.source import Source
from beamscope.frontend.weighting import a_weights
from beamscope.plan.plan import Plan

_LEAST_OWN = 1e-3  # of its beam's power: the fit cannot tell a weaker source from none
STEEPEST_DEG = 87.0  # of elevation; beyond it, an error of a degree turns the azimuth by tens of degrees

Balance = tuple[float, float]  # the microphones' level within the band, and what the sources leave unexplained of it


class Meter:
    """Turns the places that one side has found into its sources. For their table, see `beamkernels.doa.found`.

    `by_bin` gives this side's delay-and-sum, and `mean_powers` the microphones' mean in each bin, as float32.
    """

    def __init__(self, plan: Plan, rounded: bool) -> None:
        self._plan, self._steering, self._rounded = plan, plan.steering, rounded
        shares, self._full_scale_db = plan.bin_shares, plan.full_scale_db_spl
        a_shares = shares * a_weights(plan.steering.frequencies_hz)
        self._weights = np.array([np.ones_like(shares), shares, a_shares], np.float32)  # for beam, own and own dB(A)
        self._is_exact = not (rounded or plan.steering.focus_m)  # toward a far source
        self._is_line, self._maps_plane = plan.array.axes.kind == "line", bool(plan.settings.plane_m)
        waves_per_m = plan.steering.waves_per_m
        self._metering = Metering(
            positions_m=np.ascontiguousarray(plan.steering.positions_m, FLOAT32),
            taper=plan.taper.astype(np.float32),
            waves_per_m=np.pad(waves_per_m, (0, -len(shares) % LANES), "edge"),
            step_per_m=vector_step(waves_per_m),
            weights=self._weights,
            is_line=self._is_line,
            pole=plan.array.axes.pole,
            floor=10 ** (FLOOR_DB / 10),
            least_share=_LEAST_OWN,
        )
        self._rooms: dict[int, tuple[np.ndarray, Callable[..., Balance | None]]] = {}  # for so many places

    def sources(self, found: np.ndarray, by_bin: Toward, mean_powers: np.ndarray) -> tuple[list[Source], Balance]:
        """Fill in the table's levels, and return a source for each row."""
        if not len(found):
            return [], balance_db(self._metering, mean_powers, found)
        vectors = found[:, :3]
        spectra, balance = self._measure(found, np.ascontiguousarray(by_bin(vectors), FLOAT32), mean_powers)
        return self._sources(found, vectors, spectra), balance

    def sources_of(self, places: Sequence[Detection], beams: np.ndarray, spectra: np.ndarray) -> list[Source]:
        """Take both as `spectra` returns them. A whole recording's fit can tell a weaker source than a moment's."""
        found = table_of(places)
        beams, spectra = np.ascontiguousarray(beams, FLOAT32), np.ascontiguousarray(spectra, FLOAT32)
        levels_db(self._metering, beams, spectra, _LEAST_OWN / 10, found)
        return self._sources(found, found[:, :3], spectra)

    def balance(self, sources: Sequence[Source], mean_powers: np.ndarray) -> Balance:
        found = np.zeros((len(sources), FOUND_COLUMNS))
        found[:, OWN_DB] = [source.own_level_db for source in sources]
        return balance_db(self._metering, mean_powers, found)

    def spectra(
        self, places: Sequence[Detection], by_bin: Toward, mean_powers: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the power of the beam toward each place, and the place's own, both shaped (places, bins)."""
        found = table_of(places)
        beams = np.ascontiguousarray(by_bin(found[:, :3]), FLOAT32)
        return beams, self._measure(found, beams, np.ascontiguousarray(mean_powers, FLOAT32))[0]

    def gains(self, places: Sequence[Detection], vectors: np.ndarray) -> np.ndarray:
        """Return how much of each place's power each one's beam shows: see `beamkernels.doa.levels.beam_gains`."""
        gains = np.empty((len(places) + 1, len(places) + 1, len(self._metering.waves_per_m)), FLOAT32)
        self._fill_gains(places, vectors, gains)
        return gains[..., : len(self._plan.bins)]

    def _measure(self, found: np.ndarray, beams: np.ndarray, mean_powers: np.ndarray) -> tuple[np.ndarray, Balance]:
        gains, measure = self._rooms.get(len(found)) or self._new_room(len(found))
        own = np.empty(beams.shape, beams.dtype)
        balance = self._is_exact and measure(False, found, beams, mean_powers, own)
        if not balance:
            self._fill_gains(detections_of(found), found[:, :3], gains)
            balance = measure(True, found, beams, mean_powers, own)
        return own, balance  # type: ignore[return-value]

    def _new_room(self, count: int) -> tuple[np.ndarray, Callable[..., Balance | None]]:
        width = math.ceil(len(self._plan.bins) / TILE) * TILE
        gains, scratch = (
            aligned_zeros(count + 1, count + 1, width),
            aligned_zeros(UNMIX_PLANES, count + 1, width + 2 * LANES),
        )
        rest = "b1, f8[:, ::1], f4[:, ::1], f4[::1], f4[:, ::1]"
        self._rooms[count] = gains, bound(measure, self._metering, gains, scratch, rest=rest)
        return self._rooms[count]

    def _fill_gains(self, places: Sequence[Detection], vectors: np.ndarray, gains: np.ndarray) -> None:
        paths_m, amplitudes = self.arrivals(places)
        looks_m = paths_m if self._steering.focus_m else self._steering.path_differences_m(vectors)
        planes = np.array([looks_m, paths_m, amplitudes], np.float32)
        beam_gains(planes, self._rounded, self._metering.taper, self._metering.waves_per_m, gains)

    def arrivals(self, found: Sequence[Detection]) -> tuple[np.ndarray, np.ndarray]:
        """Return each wave's path differences and amplitudes. A focus overrules the distance that was found."""
        steering, vectors = self._steering, np.array([place.vector for place in found])
        distances_m = steering.focus_distances_m(vectors)
        if distances_m is None and any(place.distance_m for place in found):
            distances_m = np.array([place.distance_m or math.inf for place in found])
        return steering.arrivals(vectors, distances_m)

    def weighted_totals(self, spectra: np.ndarray) -> np.ndarray:
        """Sum each spectrum over the band, weighted as the map is."""
        return spectra @ self._weights[2 if self._plan.weighting == "a" else 1]

    def _sources(self, found: np.ndarray, vectors: np.ndarray, spectra: np.ndarray) -> list[Source]:
        sources = []
        for n, row in enumerate(found.tolist()):
            _, _, _, distance_m, confidence, _, level_db, own_db, own_a_db, first_deg, second_deg = row
            fields = {
                "direction": (first_deg,) if self._is_line else (first_deg, second_deg),
                "level_db": level_db,
                "own_level_db": own_db,
                "distance_m": distance_m or None,
                "confidence": confidence or None,
                "azimuth_matters": -STEEPEST_DEG < second_deg < STEEPEST_DEG,
                "vector": vectors[n],
                "own_spectrum": spectra[n],
            }
            if self._full_scale_db is not None:
                fields |= {"spl_db": own_db + self._full_scale_db, "spl_dba": own_a_db + self._full_scale_db}
            if self._maps_plane:
                distance_m = float(self._steering.focus_distances_m(vectors[n, None])[0])  # type: ignore[index]
                fields |= {"distance_m": distance_m, "point_m": tuple((distance_m * vectors[n]).tolist())}
            sources.append(record(Source, fields))
        return sources
