"""A clean signal for each source of a recording, and who sounded when."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from beamkernels.track.tracker import MOST_TRACKS
from beamscope.api.options import ArrayLike, Sound, check_stretch, opened_inputs, settings_for
from beamscope.frontend.recording import Recording
from beamscope.geometry.array import Array
from beamscope.io.recordings.names import expand
from beamscope.io.results.separated import check_folder, write_folder
from beamscope.pipeline.offline import Followed, Progress, follow, stretch_of
from beamscope.plan.settings import Settings
from beamscope.separation.guided import Guided
from beamscope.track.tracking import Track
from beamscope.track.trails import turns_of
from beamscope.track.turns import Turn

_TRACKING_SHARE = 0.4  # of the work, about


@dataclass(frozen=True, eq=False)
class Separation:
    """`signals` holds the sound if no folder was given, and `files` if one was. Both go by each track's number."""

    tracks: tuple[Track, ...]
    turns: tuple[Turn, ...]  # in order of their starts
    sample_rate: float
    warnings: tuple[str, ...]
    signals: dict[int, np.ndarray] = field(default_factory=dict, repr=False)  # mono float32
    files: dict[int, Path] = field(default_factory=dict)


def separate(
    sound: Sound,
    array: ArrayLike | None = None,
    sample_rate: float | None = None,
    *,
    output: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    start_s: float = 0.0,
    seconds: float | None = None,
    background: Sound | None = None,
    on_progress: Progress | None = None,
    **options: Any,
) -> Separation:
    """Separate a file, one file for each microphone, or samples shaped (samples, channels), as the command does.

    With an `output` folder, the sound goes there and is never all in memory. `on_progress` takes the share that is
    done, and may raise to cancel. The other arguments are those of `analyze`.
    """
    check_stretch(start_s, seconds)
    with opened_inputs(sound, array, sample_rate, background) as (recording, chosen, steady):
        settings = settings_for(chosen, **options)
        how: dict[str, Any] = {"start_s": start_s, "seconds": seconds, "background": steady, "on_progress": on_progress}
        if output is not None:
            given = [*_files(sound), *_files(background), *_files(array)]
            return write_separation(recording, chosen, settings, Path(output), overwrite, inputs=given, **how)
        separation, blocks = _begin(recording, chosen, settings, **how)
        length, done = len(stretch_of(recording, start_s, seconds)), 0
        signals = {track.source_id: np.empty(length, np.float32) for track in separation.tracks}
        for block in blocks:
            for number, samples in block.items():
                signals[number][done : done + len(samples)] = samples
            done += len(samples)
        return replace(separation, signals=signals)


def write_separation(
    recording: Recording,
    array: Array,
    settings: Settings,
    folder: Path,
    overwrite: bool = False,
    names: Mapping[int, str] | None = None,
    *,
    inputs: Sequence[str | Path | None] = (),
    **how: Any,
) -> Separation:
    """For the command and the window. `inputs` are never replaced; `how` holds the keywords of `_begin`."""
    earlier = check_folder(folder, inputs, overwrite)
    separation, blocks = _begin(recording, array, settings, **how)
    steady = {track.source_id for track in separation.tracks if track.steady}
    files = write_folder(folder, recording, separation.turns, steady, blocks, names)
    stale = [path for path in earlier if not any(map(path.samefile, files.values()))]
    for path in stale:
        path.unlink()
    removed = [f"removed {', '.join(path.name for path in stale)}, left from the earlier separation"] if stale else []
    return replace(separation, files=files, warnings=(*separation.warnings, *removed))


def _begin(
    recording: Recording,
    array: Array,
    settings: Settings,
    start_s: float = 0.0,
    seconds: float | None = None,
    background: Recording | None = None,
    on_progress: Progress | None = None,
    followed: Followed | None = None,
) -> tuple[Separation, Iterator[dict[int, np.ndarray]]]:
    """Track the recording, unless it has been `followed` already. Its sound is separated as the blocks are taken."""
    tell, tracking_share = on_progress or (lambda share: None), 0 if followed else _TRACKING_SHARE
    settings = settings.tracked_side_only()
    summary, trails = followed or follow(
        recording, array, settings, seconds, start_s=start_s, background=background,
        on_progress=lambda share: tell(tracking_share * share),
    )  # fmt: skip
    noisy = {number for each in summary.check.findings if each.kind == "noisy" for number in each.microphones}
    if 2 * len(noisy) < len(array) - len(settings.left_out):
        settings = replace(settings, left_out=tuple(sorted({*settings.left_out, *noisy})))
    samples, guided = stretch_of(recording, start_s, seconds), Guided(recording, array, settings, trails)

    def blocks() -> Iterator[dict[int, np.ndarray]]:
        done = 0
        for block in guided.blocks(samples) if trails else ():
            yield block
            done += len(block[trails[0].source_id])
            tell(1 - (1 - tracking_share) * (1 - done / len(samples)))

    warnings = list(summary.warnings)
    if not trails:
        warnings.append("no source was found, so there is nothing to separate")
    if len(trails) >= MOST_TRACKS:
        warnings.append(
            f"there are {len(trails)} tracks, and only {MOST_TRACKS} are remembered at once, so sources may share a "
            "file or have several; separate a shorter stretch"
        )
    tracks = tuple(trail.track for trail in trails)
    return Separation(tracks, turns_of(trails), recording.sample_rate, tuple(warnings)), blocks()


def _files(given: object) -> list[str]:
    """Return the files that an argument names, if it names any."""
    parts = given if isinstance(given, list | tuple) else [given]
    return expand([os.fspath(part) for part in parts if isinstance(part, str | os.PathLike)])
