"""Short-time spectra of many channels, with the channels in the vector lanes.

Samples arrive interleaved, so this FFT needs no transpose until the few wanted bins are stored. A frame of
32 × n samples takes two passes of the exact codelet: n real transforms of 32 points, then 17 complex ones of n.
"""

from functools import cache
from typing import Any

import numpy as np

from beamkernels import codelets
from beamkernels.factorisation import SIZE
from beamkernels.vector.jit import COMPLEX64, LANES, aligned_zeros, bound, lean_kernel
from beamkernels.vector.simd import Index, Memory, vector_code
from beamkernels.vector.threads import Scratch
from beamkernels.vector.transpose import store_rows

_OWN_FRAME_SIZES = (256, 512, 1024)
_LARGEST_SAMPLE = 1e10  # beyond it, powers would overflow single precision
_RUN = 64  # samples regrouped at a time, so that a block is read from memory once
_BINS = LANES // 2  # complex values in a vector
_HALF = SIZE // 2 + 1
_SAMPLE_PRODUCTS = 40  # a sample of a frame takes about as long as so many


class Stft:
    """Collects samples, and gives the spectra of consecutive frames. Samples that are not finite count as zero.

    `put(columns, block, first, at)` copies those columns of a contiguous float32 block, from its `first` row on, into
    `samples` from position `at`, or skips rows until a negative `at` reaches 0. It returns how many rows it took.
    """

    def __init__(self, window: np.ndarray, hop: int, frames: int, bins: range, channels: int) -> None:
        """Hold up to `frames` frames at a time."""
        self._window, self._hop, self._bins, self._channels = window.astype(np.float32), hop, bins, channels
        size = len(window)
        self.samples = aligned_zeros(-(-channels // LANES), size + (frames - 1) * hop, LANES)
        # Each vector's first channel. The last vector overlaps its neighbour, or reaches beyond the channels.
        self._firsts = np.minimum(np.arange(0, channels, LANES), max(channels - LANES, 0))
        self.put = bound(_regroup, self._firsts, self.samples, rest="i8[::1], f4[:, ::1], i8, i8")
        self._own = size in _OWN_FRAME_SIZES and len(bins) >= _BINS
        if self._own:
            turns = np.outer(np.arange(size // SIZE), np.arange(_HALF)) / size
            tables = self.samples, self._window, np.exp(-2j * np.pi * turns).astype(np.complex64), self._firsts
            share = next((share for share in (8, 4) if bins.stop <= size // share), 2)
            rest = "f4[:, ::1], c8[:, :, ::1], i8, i8, i8, i8"
            self._kernel = bound(_spectra_kernel(size // SIZE, share), *tables, hop, bins.start, rest=rest)
            beyond = (LANES - 1) // channels  # frames that a vector of few channels overwrites
            self._shape, self._groups = (frames + beyond, channels, len(bins)), len(self._firsts)
            self._scratch = Scratch(_HALF * (2 * size // SIZE + 2) + size + 2, LANES)
            self._products = _SAMPLE_PRODUCTS * channels * size * frames

    def spectra(self, frames: int, dropped: int = 0) -> np.ndarray:
        """Return the first frames' spectra, shaped (frames, channels, bins), and then drop so many samples."""
        if not self._own:
            spectra = self._library_spectra(frames)
            self.samples[:, : max(self.samples.shape[1] - dropped, 0)] = self.samples[:, dropped:]
            return spectra
        out = np.empty(self._shape, COMPLEX64)
        self._scratch.in_parts(self._kernel, self._groups, self._products, out, frames, dropped)
        return out if len(out) == frames else out[:frames]

    def _library_spectra(self, frames: int) -> np.ndarray:
        channels = np.arange(self._channels)
        rows = self.samples[channels // LANES, :, channels - self._firsts[channels // LANES]]
        cut = np.lib.stride_tricks.sliding_window_view(rows, len(self._window), axis=1)[:, :: self._hop][:, :frames]
        scaled = np.multiply(cut.transpose(1, 0, 2), self._window * len(self._window), order="C")
        spectra = np.fft.rfft(scaled, norm="forward")  # unscaled, NumPy would work in double precision
        return np.ascontiguousarray(spectra[..., self._bins.start : self._bins.stop], COMPLEX64)


@vector_code
def _copy_finite(block: Memory, source: Index, samples: Memory, target: Index) -> None:
    samples.store(target, block.load(source).zero_unless_below(_LARGEST_SAMPLE))


@vector_code
def _prefetch(block: Memory, at: Index) -> None:
    block.prefetch(at)


@lean_kernel
def _regroup(firsts: np.ndarray, samples: np.ndarray, columns: np.ndarray, block: np.ndarray, row: int, at: int) -> int:
    if at < 0:
        return min(len(block) - row, -at)
    block, lanes = block[row:], min(LANES, len(columns))
    count, width = min(len(block), samples.shape[1] - at), block.shape[1]
    for start in range(0, count, _RUN):
        stop = min(start + _RUN, count)
        for group in range(len(firsts)):
            first, in_a_row = firsts[group], True
            for lane in range(lanes):
                in_a_row &= columns[first + lane] == columns[first] + lane
            source, target = columns[first], (group * samples.shape[1] + at) * LANES
            # Spare lanes take whatever follows, as long as that lies within the block.
            last = min(stop, (block.size - source - LANES) // width + 1) if in_a_row else 0
            for n in range(start, last):
                _prefetch(block, stop * width + (group * _RUN + n - start) * LANES)  # its share of the next run
                _copy_finite(block, source + n * width, samples, target + n * LANES)
            for n in range(max(start, last), stop):
                for lane in range(lanes):
                    value = block[n, columns[first + lane]]
                    samples[group, at + n, lane] = value if abs(value) < _LARGEST_SAMPLE else 0
    return count


@vector_code
def _first_pass(n: int, samples: Memory, at: Index, window: Memory, twiddles: Memory, mid: Memory, row: Index) -> None:
    inputs = [samples.load(at + (row + n * m) * LANES) * window.broadcast(row + n * m) for m in range(SIZE)]
    for k, (a, b) in enumerate(codelets.exact(inputs)):
        cos, sin = (twiddles.broadcast((row * _HALF + k) * 2 + part) for part in (0, 1))
        turned = (a * cos, a * sin) if b is None else codelets.multiply((a, b), (cos, sin))
        for part, value in enumerate(turned):
            mid.store((row * 2 + k * (2 * n + 2) + part) * LANES, value)  # padded against cache conflicts


@vector_code
def _second_pass(n: int, share: int, scratch: Memory, k: Index) -> None:
    """Compute bins k + 32·m in the lowest 1/share of the spectrum, and those that the highest ones mirror."""
    at, spectrum = k * ((2 * n + 2) * LANES), _HALF * (2 * n + 2) * LANES
    inputs = [(scratch.load(at + 2 * row * LANES), scratch.load(at + (2 * row + 1) * LANES)) for row in range(n)]
    for m, (real, imaginary) in codelets.of_planar(codelets.exact, inputs).items():
        if m < n // share:
            target = (k + SIZE * m) * (2 * LANES) + spectrum
        elif m >= n - n // share:
            target, imaginary = (k * -1 + SIZE * (n - m)) * (2 * LANES) + spectrum, -imaginary
        else:
            continue
        scratch.store(target, real)
        scratch.store(target + LANES, imaginary)


@vector_code
def _store_bins(scratch: Memory, source: Index, out: Memory, target: Index, stride: Index) -> None:
    store_rows(out, target, stride, [scratch.load(source + part * LANES) for part in range(LANES)], 1)


@cache
def _spectra_kernel(n: int, share: int) -> Any:
    @lean_kernel
    def spectra(
        samples: np.ndarray, window: np.ndarray, twiddles: np.ndarray, firsts: np.ndarray, hop: int, first_bin: int,
        scratch: np.ndarray, out: np.ndarray, frames: int, dropped: int, first_group: int, stop_group: int,
    ) -> None:  # fmt: skip
        (_, channels, bins), spectrum = out.shape, _HALF * (2 * n + 2) + 2 * first_bin
        for group in range(first_group, stop_group):
            origin = group * samples.shape[1]
            for frame in range(frames):
                at = (origin + frame * hop) * LANES
                for row in range(n):
                    _first_pass(n, samples, at, window, twiddles, scratch, row)
                for k in range(_HALF):
                    _second_pass(n, share, scratch, k)
                target = (frame * channels + firsts[group]) * bins
                for start in range(0, bins, _BINS):
                    first = min(start, bins - _BINS)
                    _store_bins(scratch, (spectrum + 2 * first) * LANES, out, 2 * (target + first), 2 * bins)
            for kept in range(origin, origin + (samples.shape[1] - dropped) * (dropped > 0)):
                _copy_finite(samples, (kept + dropped) * LANES, samples, kept * LANES)

    return spectra
