"""The arguments that the public functions and classes share."""

import math
import os
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext
from difflib import get_close_matches
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np

from beamscope.base.errors import InputError
from beamscope.base.formats import is_headerless
from beamscope.frontend.recording import Recording, tuned_to
from beamscope.geometry.array import Array
from beamscope.io.recordings.files import open_recording
from beamscope.io.recordings.memory import Samples
from beamscope.io.recordings.pcm import Pcm
from beamscope.plan.settings import DECLARATIONS, Settings

ArrayLike = Array | str | os.PathLike[str]  # or a preset's name, or a geometry file
Sound = str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | np.ndarray  # files, or (samples, channels)

_MOST_DIRECTIONS = 18_001  # a line in steps of 0.01°


def as_array(array: ArrayLike) -> Array:
    if isinstance(array, Array):
        return array
    if not isinstance(array, str | os.PathLike):
        raise InputError(f"the array must be a preset's name, a file or Array(positions), not a {type(array).__name__}")
    return Array.load(array if isinstance(array, str) else Path(array))


def settings_for(array: Array, directions: int | None = None, **options: Any) -> Settings:
    """Check keywords. `directions` is another way to give the step."""
    for name in options.keys() - DECLARATIONS.keys():
        near = get_close_matches(name, DECLARATIONS, 1, 0.5)
        raise TypeError(f"there is no option {name!r}" + (f"; did you mean {near[0]!r}?" if near else ""))
    if directions is None:
        return Settings(**options)
    if options.get("step_deg") is not None:
        raise InputError("give directions or step_deg, not both")
    if not isinstance(directions, Integral) or not 2 <= directions <= _MOST_DIRECTIONS:
        raise InputError(f"directions must be a whole number from 2 to {_MOST_DIRECTIONS}, not {directions!r}")
    square_degrees = 360 * (90 if array.axes.kind == "flat" else 180)
    step_deg = 180 / (directions - 1) if array.axes.kind == "line" else min((square_degrees / directions) ** 0.5, 90)
    return Settings(**options | {"step_deg": step_deg})


def check_stretch(start_s: float, seconds: float | None) -> None:
    if not (isinstance(start_s, Real) and 0 <= start_s < math.inf):
        raise InputError(f"start_s must be a number from zero up, not {start_s!r}")
    if seconds is not None and not (isinstance(seconds, Real) and 0 < seconds < math.inf):
        raise InputError(f"seconds must be a number above zero, not {seconds!r}")


@contextmanager
def opened(sound: Sound, sample_rate: float | None, array: Array | None) -> Iterator[Recording]:
    """Open files, or wrap samples. An array from an ODAS config says what a headerless file holds."""
    names = [sound] if isinstance(sound, str | os.PathLike) else sound
    recording: Recording
    if isinstance(names, Sequence) and all(isinstance(name, str | os.PathLike) for name in names):
        paths, pcm = [Path(name) for name in names], None
        if array and array.pcm and array.device_channels and paths and is_headerless(paths[0]):
            pcm, sample_rate = Pcm(array.pcm, array.device_channels), sample_rate or array.sample_rate
        recording = open_recording(paths, pcm=pcm, sample_rate=sample_rate)
    elif sample_rate is None:
        raise InputError("samples need their sample_rate")
    else:
        recording = Samples(np.asarray(sound), sample_rate)
    with closing(recording):
        yield recording


@contextmanager
def opened_inputs(
    sound: Sound, array: ArrayLike | None, sample_rate: float | None, background: Sound | None
) -> Iterator[tuple[Recording, Array, Recording | None]]:
    """Give the recording, the array that was given or else the one stored with it, and the background."""
    given = None if array is None else as_array(array)
    with opened(sound, sample_rate, given) as recording:
        if (chosen := given or recording.array) is None:
            raise InputError(f"no array is stored with {recording.name}; give array=, a preset or a geometry file")
        with nullcontext() if background is None else opened(background, recording.sample_rate, chosen) as steady:
            yield recording, tuned_to(recording, chosen), steady
