"""Saving a simulation as a WAV file that says what it is and stores its array."""

import shutil
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import numpy as np

from beamscope.base.errors import InputError
from beamscope.base.outputs import replacing
from beamscope.io.recordings.metadata import Metadata
from beamscope.io.recordings.writer import WavWriter
from beamscope.simulate.simulator import Simulator

_BLOCK_FRAMES = 1 << 13


def save_simulation(simulator: Simulator, path: Path, bits: int, on_progress: Callable[[float], None]) -> list[str]:
    """Write the whole scene, and return any warnings. A failure leaves an earlier file as it was."""
    if path.suffix.lower() != ".wav":
        raise InputError(f"the output must be a .wav file, which can store the array, not {path.name}")
    byte_count = simulator.sample_count * simulator.channel_count * bits // 8
    metadata, peak = Metadata(array=simulator.array, simulated=True), 0.0
    with replacing(path) as draft:
        if byte_count > (free := shutil.disk_usage(draft.parent).free):
            raise InputError(f"{path} would take {byte_count / 1e9:.3g} GB, but only {free / 1e9:.3g} GB are free")
        with closing(WavWriter(draft, simulator.sample_rate, simulator.channel_count, metadata, bits)) as file:
            for start in range(0, simulator.sample_count, _BLOCK_FRAMES):
                block = simulator.read(start, _BLOCK_FRAMES)
                peak = max(peak, float(np.abs(block).max()))
                file.write(block)
                on_progress((start + len(block)) / simulator.sample_count)
    if peak <= 1:
        return []
    outcome = "which floating point keeps, but other tools may clip" if bits == 32 else "so the recording is clipped"
    return [f"the peaks are {20 * np.log10(peak):.1f} dB above full scale, {outcome}; lower the sources' level"]
