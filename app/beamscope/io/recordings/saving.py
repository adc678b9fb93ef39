"""A beam as a mono audio file."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import soundfile

from beamscope.base.errors import InputError
from beamscope.base.outputs import replacing
from beamscope.io.recordings.metadata import Metadata, write_metadata

# Floats where the format has them, since a beam at unit gain can pass full scale.
_FORMATS = {".wav": ("WAV", "FLOAT"), ".flac": ("FLAC", "PCM_24")}
_LONGEST_WAV_FRAMES = 2**30 - 2**16  # 4 GiB, less room for the header


def save_beam(path: Path, blocks: Iterable[np.ndarray], sample_rate: float, frames: int, simulated: bool) -> list[str]:
    """Write `frames` samples in the format that the name's ending asks for, and return any warnings."""
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"cannot write {path}: the name must end in {' or '.join(_FORMATS)}")
    container, encoding = _FORMATS[path.suffix.lower()]
    if container == "WAV" and frames > _LONGEST_WAV_FRAMES:
        container = "RF64"
    stored_rate, peak = max(round(sample_rate), 1), 0.0
    with replacing(path) as draft:
        try:
            with draft.open("w+b", buffering=0) as raw, _open(raw.fileno(), stored_rate, container, encoding) as file:
                if simulated:
                    file.comment = "Simulated"
                for block in blocks:
                    file.write(block)
                    peak = max(peak, float(np.abs(block).max(initial=0)))
            # libsndfile does not report a failure to write FLAC's last part, but then it cannot read the end.
            complete = len(soundfile.read(draft, start=frames - 1)[0]) == 1
        except soundfile.LibsndfileError:
            complete = False
        if not complete:
            raise InputError(f"cannot write {path} to its end; is the disk full?")
        if simulated and container != "FLAC":
            write_metadata(draft, Metadata(simulated=True))

    warnings = []
    if stored_rate != sample_rate:
        warnings.append(f"audio files hold whole sample rates: {path} says {stored_rate} Hz for {sample_rate:g} Hz")
    if peak > 1:
        fate = "is clipped; write a .wav to keep it" if container == "FLAC" else "is kept, but players may clip it"
        warnings.append(f"the beam peaks {20 * np.log10(peak):.1f} dB above full scale, which {fate}")
    if not peak:
        warnings.append("the beam is silent: the microphones' channels hold no sound")
    return warnings


def _open(descriptor: int, rate: int, container: str, encoding: str) -> soundfile.SoundFile:
    try:
        return soundfile.SoundFile(descriptor, "w", rate, 1, encoding, format=container, closefd=False)
    except soundfile.LibsndfileError as error:
        raise InputError(f"cannot start a {container} file at {rate} Hz: {error.error_string}") from None
