"""A beam as a mono audio file, and a stretch of a recording as a clip."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import soundfile

from beamscope.base.errors import InputError
from beamscope.base.formats import native_name
from beamscope.base.outputs import replacing
from beamscope.frontend.recording import Recording, blocks
from beamscope.io.recordings.metadata import Metadata
from beamscope.io.recordings.writer import WavWriter


def save_beam(path: Path, parts: Iterable[np.ndarray], sample_rate: float, frames: int, simulated: bool) -> list[str]:
    """Write `frames` samples in the format that the name's ending asks for, and return any warnings.

    WAV holds floats, since a beam at unit gain can pass full scale.
    """
    if path.suffix.lower() not in (".wav", ".flac"):
        raise InputError(f"cannot write {path}: the name must end in .wav or .flac")
    is_flac, stored_rate, peak = path.suffix.lower() == ".flac", max(round(sample_rate), 1), 0.0
    with (
        replacing(path) as draft,
        _writing_flac(draft, stored_rate, frames, simulated)
        if is_flac
        else closing(WavWriter(draft, stored_rate, 1, Metadata(simulated=simulated))) as file,
    ):
        for block in parts:
            file.write(block)
            peak = max(peak, float(np.abs(block).max(initial=0)))

    warnings = []
    if stored_rate != sample_rate:
        warnings.append(f"audio files hold whole sample rates: {path} says {stored_rate} Hz for {sample_rate:g} Hz")
    if peak > 1:
        fate = "is clipped; write a .wav to keep it" if is_flac else "is kept, but players may clip it"
        warnings.append(f"the beam peaks {20 * np.log10(peak):.1f} dB above full scale, which {fate}")
    if not peak:
        warnings.append("the beam is silent: the microphones' channels hold no sound")
    return warnings


def save_clip(
    path: Path, recording: Recording, samples: range, metadata: Metadata, on_progress: Callable[[float], None]
) -> None:
    """Write every channel to a WAV file of floats, which hold 24 bits whole. `on_progress` may raise to cancel."""
    with (
        replacing(path) as draft,
        closing(WavWriter(draft, recording.sample_rate, recording.channel_count, metadata.within(samples))) as file,
    ):
        for block in blocks(recording, samples.start, len(samples)):
            file.write(block)
            on_progress(file.sample_count / len(samples))


@contextmanager
def _writing_flac(path: Path, rate: int, sample_count: int, simulated: bool) -> Iterator[soundfile.SoundFile]:
    try:
        with (
            path.open("w+b", buffering=0) as raw,  # Python names the cause where libsndfile would not
            soundfile.SoundFile(raw.fileno(), "w", rate, 1, "PCM_24", format="FLAC", closefd=False) as file,
        ):
            if simulated:
                file.comment = "Simulated"
            yield file
        # libsndfile does not report a failure to write the last part, but then it cannot read the end.
        complete = len(soundfile.read(native_name(path), start=sample_count - 1)[0]) == 1
    except soundfile.LibsndfileError:
        complete = False
    if not complete:
        raise OSError(f"the disk is full, or FLAC cannot hold {rate} Hz")
