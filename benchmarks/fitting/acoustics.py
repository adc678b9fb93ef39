"""How simulated sound reaches an array that is not quite as described.

A detector that is fitted to perfect arrays reports a real one's faults as sources. So here the positions and the speed
of sound are off, microphones differ, converters lag, edges scatter, and a body casts a shadow. A room is its image
sources to the second order (Allen and Berkley), some furniture, and a tail that is not quite diffuse.
"""

from functools import cache

import numpy as np
import scipy.fft
import scipy.special

from beamscope.geometry.axes import sphere_points
from beamscope.geometry.steering import phasors

SPEED = 343.0
_RESPONSE_S = 0.512
_IMAGES = np.array([cell for cell in np.array(list(np.ndindex(5, 5, 5))) - 2 if abs(cell).sum() <= 2])
_DIFFUSE_WAVES = 32
_FINE = 128  # frequencies in a coarse step
_SPHERE_ORDERS, _SPHERE_ANGLES, _SPHERE_SIZES = 32, np.linspace(0, np.pi, 181), np.linspace(0.01, 24, 400)


def _way(random: np.random.Generator) -> np.ndarray:
    vector = random.normal(size=3)
    return vector / np.linalg.norm(vector)


@cache
def _rigid_sphere() -> np.ndarray:
    """Return the pressure on a rigid sphere over the free field's there, by (angle from the source, k·radius).

    Rafaely, Fundamentals of Spherical Array Processing (2015), section 2.6.
    """
    n = np.arange(_SPHERE_ORDERS)[:, None]
    slopes = scipy.special.spherical_jn(n, _SPHERE_SIZES, True) - 1j * scipy.special.spherical_yn(
        n, _SPHERE_SIZES, True
    )
    modes = (2 * n + 1) * 1j ** (n - 1) / (_SPHERE_SIZES**2 * slopes)
    cosines = np.cos(_SPHERE_ANGLES)
    pressures = scipy.special.eval_legendre(n, cosines).T @ modes
    return (pressures * np.exp(-1j * np.outer(cosines, _SPHERE_SIZES))).astype(np.complex64)


class RealArray:
    """Responses are shaped (microphones, frequencies). `roughness` runs from 0, for a perfect array, to 1."""

    def __init__(self, random: np.random.Generator, nominal_m: np.ndarray, rate: int, roughness: float, housed: bool):
        self.rate, self.taps = rate, round(_RESPONSE_S * rate)
        self.hz = np.fft.rfftfreq(self.taps, 1 / rate)
        self._wavenumbers = (2 * np.pi * self.hz / SPEED).astype(np.float32)
        radii_m = np.linalg.norm(nominal_m, axis=1)
        radius_m, small = radii_m.max(), min(0.15 / radii_m.max(), 1)  # a large array is measured with more care

        self._outward = nominal_m / (radii_m[:, None] + 1e-9)
        self._shading = self._body(random, radius_m) if housed else None
        scale = random.normal(1, (0.015 + 0.05 * roughness) * small * (roughness > 0))
        self.positions_m = nominal_m * scale + 0.003 * roughness * random.normal(size=nominal_m.shape)
        if random.random() < 0.15:  # one microphone is out of place
            self.positions_m[random.integers(len(nominal_m))] += 0.1 * roughness * min(radius_m, 0.15) * _way(random)
        self._edges_m = random.normal(size=(4, 3)) * (radius_m + 0.04)
        self._edge_strengths = roughness * random.uniform(-0.35, 0.35, 4)
        self.gains = self._channels(random, roughness, radius_m).astype(np.complex64)

        # No real room's reverberation comes from all sides alike.
        directions = sphere_points(_DIFFUSE_WAVES) @ np.linalg.qr(random.normal(size=(3, 3)))[0]
        strengths = np.exp(random.uniform(0, 0.6) * (roughness > 0) * random.normal(size=_DIFFUSE_WAVES))
        self._waves = [
            self._shaded(self._delays(-self.positions_m @ way, strength), way)
            for way, strength in zip(directions, (strengths / np.linalg.norm(strengths)).tolist(), strict=True)
        ]

    def _body(self, random: np.random.Generator, radius_m: float) -> np.ndarray:
        """Return the gains by (degrees off a microphone's axis, frequency): on a hard body, or of a cardioid."""
        depth = np.float32(random.choice([1.0, random.random()]))
        if random.random() < 0.2:
            return 1 + depth * (np.cos(_SPHERE_ANGLES, dtype=np.float32)[:, None] - 1) / 2
        sizes = np.searchsorted(_SPHERE_SIZES[:-1], self._wavenumbers * radius_m)
        return 1 + depth * (_rigid_sphere()[:, sizes] - 1)

    def _channels(self, random: np.random.Generator, roughness: float, radius_m: float) -> np.ndarray:
        """Return the responses of the microphones and their converters."""
        count, knots = len(self.positions_m), random.choice([5, 5, 5, 16])

        def wobble() -> np.ndarray:
            return np.interp(self.hz, np.linspace(0, self.hz[-1], knots), random.normal(size=knots))

        gains = np.array([np.exp(roughness * (0.15 * wobble() + 0.2j * wobble())) for _ in range(count)])
        corners_hz = roughness * random.uniform(0, 60 * random.random(), (count, 1))  # of each one's high-pass
        in_turn_m = SPEED * 8e-6 * (np.arange(count) % 8)  # one converter that serves the channels in turn
        late_m = 0.15 * min(radius_m, 0.2) * random.integers(2, size=count)  # or a second one that lags
        skews_m = roughness * random.choice([0 * late_m, in_turn_m, late_m], p=[0.75, 0.15, 0.1])
        return gains * self._delays(skews_m) / (1 - 1j * corners_hz / (self.hz + 1))

    def response(self, place_m: np.ndarray, scatters: bool = False) -> np.ndarray:
        paths_m = np.linalg.norm(place_m - self.positions_m, axis=1)
        response, rising = self._delays(paths_m, 1 / paths_m), np.minimum(self.hz / 2000, 1, dtype=np.float32)
        for edge_m, strength in zip(self._edges_m, self._edge_strengths * scatters, strict=True):
            if strength:
                paths_m = np.linalg.norm(place_m - edge_m) + np.linalg.norm(edge_m - self.positions_m, axis=1)
                response += rising * self._delays(paths_m, strength / paths_m)
        return self._shaded(response, place_m / np.linalg.norm(place_m))

    def diffuse(self, random: np.random.Generator, envelope: np.ndarray | float = 1.0) -> np.ndarray:
        """Return the response of noise from all around, whose mean square follows an envelope."""
        noises = random.standard_normal((len(self._waves), self.taps), np.float32) * np.float32(envelope)
        total = np.zeros_like(self.gains)
        for wave, spectrum in zip(self._waves, scipy.fft.rfft(noises), strict=True):
            total += wave * spectrum
        return total

    def impulse_responses(self, response: np.ndarray) -> np.ndarray:
        """Return them shaped (taps, microphones), with the microphones' own errors."""
        return scipy.fft.irfft(response * self.gains).T.astype(np.float32)

    def _delays(self, paths_m: np.ndarray, sizes: np.ndarray | float = 1.0) -> np.ndarray:
        """Each is a coarse step's phasor times a fine one's, which spares nearly all the sines."""
        coarse, fine = (phasors(np.outer(-paths_m, k)) for k in (self._wavenumbers[::_FINE], self._wavenumbers[:_FINE]))
        coarse *= np.reshape(sizes, (-1, 1))
        return (coarse[:, :, None] * fine[:, None]).reshape(len(paths_m), -1)[:, : len(self.hz)]

    def _shaded(self, response: np.ndarray, direction: np.ndarray) -> np.ndarray:
        if self._shading is None:
            return response
        return response * self._shading[np.degrees(np.arccos((self._outward @ direction).clip(-1, 1))).astype(int)]


class Room:
    """Places are in the array's axes, from its centre. `turn` takes those to the room's, whose z is up."""

    def __init__(self, random: np.random.Generator, turn: np.ndarray, is_hall: bool) -> None:
        self._turn, self._size_m = turn, random.uniform([4, 3.5, 2.4], [9, 7, 3.5]) * (1.8 if is_hall else 1)
        self._rt60_s = random.uniform(0.08, 0.8) * (1.5 if is_hall else 1)
        self._centre_m = self._size_m * random.uniform([0.1, 0.1, 0.22], [0.9, 0.9, 0.48])
        surface_m2 = 2 * self._size_m @ np.roll(self._size_m, 1)
        typical = np.exp(-0.0805 * self._size_m.prod() / surface_m2 / self._rt60_s)  # by Eyring's formula
        self._walls = np.minimum(typical * random.uniform(0.7, 1.2, (3, 2)), 0.95)
        self._furniture_m = random.normal(size=(random.integers(4), 3)) * [1.2, 1.2, 0.3] @ turn
        self._table_m = random.uniform(0.01, 0.3) if random.random() < 0.3 else None  # below the array

    def holds(self, place_m: np.ndarray) -> bool:
        from_middle_m = self._centre_m + self._turn @ place_m - self._size_m / 2
        return bool((abs(from_middle_m) < self._size_m / 2 - 0.2).all())

    def echoes(self, random: np.random.Generator, array: RealArray, place_m: np.ndarray) -> np.ndarray:
        """Return the response of all but the direct sound. A source may beam, and not quite at the array."""
        source_m, distance_m = self._centre_m + self._turn @ place_m, np.linalg.norm(place_m)
        ahead = -self._turn @ place_m / distance_m + 0.5 * random.normal(size=3)
        beaming = random.choice([0, 0.45]) * random.random() * np.minimum(array.hz / 2500, 1).astype(np.float32)

        def directivity(way: np.ndarray) -> np.ndarray:
            return 1 - beaming * np.float32(1 - way @ ahead / np.linalg.norm(way) / np.linalg.norm(ahead))

        total = np.zeros_like(array.gains)
        for cell in _IMAGES[_IMAGES.any(axis=1)]:
            image_m = np.where(cell % 2, (cell + 1) * self._size_m - source_m, cell * self._size_m + source_m)
            image_m -= self._centre_m
            strength = np.float32(np.prod(self._walls[range(3), (cell > 0).astype(int)] ** abs(cell)))
            total += (
                strength * directivity(np.where(cell % 2, image_m, -image_m)) * array.response(image_m @ self._turn)
            )
        for piece_m in self._furniture_m:
            path_m = np.linalg.norm(place_m - piece_m) + np.linalg.norm(piece_m)
            total += np.float32(random.uniform(0.1, 0.4)) * array.response(piece_m * path_m / np.linalg.norm(piece_m))
        if random.random() < 0.25:  # the desk, the screen or the cabinet that the source stands by
            beside_m = place_m + random.uniform(0.1, 0.5) * _way(random)
            path_m = np.linalg.norm(beside_m - place_m) + np.linalg.norm(beside_m)
            strength = np.float32(random.uniform(0.15, 0.6))
            total += strength * array.response(beside_m * path_m / np.linalg.norm(beside_m))
        if self._table_m:
            image_m = self._turn @ place_m * [1, 1, -1] - [0, 0, 2 * self._table_m]
            total += np.float32(random.uniform(0.3, 0.8)) * array.response(image_m @ self._turn)

        times_s = np.arange(array.taps) / array.rate
        tail = np.exp(-6.9 * times_s / self._rt60_s) * np.clip((times_s - distance_m / SPEED - 0.012) / 0.015, 0, 1)
        density = np.sqrt(4 * np.pi * SPEED / self._size_m.prod() / array.rate)
        total += (1 - beaming) * array.diffuse(random, tail * density)
        return total / directivity(-self._turn @ place_m)
