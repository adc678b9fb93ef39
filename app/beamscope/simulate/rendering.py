"""Saving a simulation as WAV, or I/Q as SigMF. Either says what it is and stores its array."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from beamscope.base.errors import InputError
from beamscope.base.iq import FULL_SCALE
from beamscope.base.outputs import replacing
from beamscope.io.recordings import sigmf
from beamscope.io.recordings.metadata import Metadata
from beamscope.io.recordings.writer import WavWriter
from beamscope.simulate.simulator import Simulator

_BLOCK_FRAMES = 1 << 13


def output_files(simulator: Simulator, path: Path) -> list[Path]:
    """Return the files that saving would write, the samples' first."""
    if not simulator.carrier_hz:
        if path.suffix.lower() != ".wav":
            raise InputError(f"the output must be a .wav file, which can store the array, not {path.name}")
        return [path]
    if path.suffix not in (sigmf.META, sigmf.DATA):
        raise InputError(f"I/Q is written as SigMF, so the output's name must end in {sigmf.META}, not {path.name}")
    return [path.with_suffix(sigmf.DATA), path.with_suffix(sigmf.META)]


def save_simulation(simulator: Simulator, path: Path, bits: int, on_progress: Callable[[float], None]) -> list[str]:
    """Write the whole scene, and return any warnings. A failure leaves an earlier file as it was."""
    parts, peak = 2 if simulator.carrier_hz else 1, 0.0
    byte_count = simulator.sample_count * simulator.channel_count * parts * bits // 8
    with replacing(output_files(simulator, path)[0]) as draft:
        if byte_count > (free := shutil.disk_usage(draft.parent).free):
            raise InputError(f"{path} would take {byte_count / 1e9:.3g} GB, but only {free / 1e9:.3g} GB are free")
        with _sigmf(simulator, draft, path, bits) if simulator.carrier_hz else _wav(simulator, draft, bits) as write:
            for start in range(0, simulator.sample_count, _BLOCK_FRAMES):
                block = simulator.read(start, _BLOCK_FRAMES).view(np.float32)
                peak = max(peak, float(np.abs(block).max()))
                write(block)
                on_progress((start + len(block)) / simulator.sample_count)
    if peak <= 1:
        return []
    outcome = "which floating point keeps, but other tools may clip" if bits == 32 else "so the recording is clipped"
    return [f"the peaks are {20 * np.log10(peak):.1f} dB above full scale, {outcome}; lower the sources' level"]


@contextmanager
def _wav(simulator: Simulator, draft: Path, bits: int) -> Iterator[Callable[[np.ndarray], object]]:
    metadata = Metadata(array=simulator.array, simulated=True)
    with closing(WavWriter(draft, simulator.sample_rate, simulator.channel_count, metadata, bits)) as file:
        yield file.write


@contextmanager
def _sigmf(simulator: Simulator, draft: Path, path: Path, bits: int) -> Iterator[Callable[[np.ndarray], object]]:
    assert simulator.array
    if not (datatype := {16: "ci16_le", 32: "cf32_le"}.get(bits)):
        raise InputError(f"SigMF has no samples of {bits} bits; choose 16 or 32")

    def encoded(parts: np.ndarray) -> np.ndarray:
        if bits == 32:
            return parts.astype("<f4")
        return np.rint(parts * FULL_SCALE).clip(-FULL_SCALE, FULL_SCALE - 1).astype("<i2")

    with draft.open("wb") as file:
        yield lambda parts: file.write(encoded(parts).data)
    with replacing(path.with_suffix(sigmf.META)) as meta:
        text = sigmf.description(datatype, simulator.sample_rate, simulator.channel_count, simulator.array)
        meta.write_text(text, encoding="utf-8")
