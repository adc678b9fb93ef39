"""Analysing a whole recording."""

from collections.abc import Callable
from dataclasses import replace

from beamscope.base.errors import InputError
from beamscope.dsp.band_edge import OutsideBand
from beamscope.dsp.health import ChannelHealth
from beamscope.dsp.recording import Recording
from beamscope.geometry.array import Array
from beamscope.pipeline.results import Result
from beamscope.pipeline.stream import Pipeline
from beamscope.plan.settings import Settings

_BLOCK_VALUES = 2**19
_LONG_UPDATE_FRAMES = 16


def summarise(
    recording: Recording,
    array: Array,
    settings: Settings,
    seconds: float | None = None,
    *,
    on_result: Callable[[Result], None] | None = None,
    on_progress: Callable[[float], None] | None = None,
) -> Result:
    """Return one reading of the recording, with every warning. `on_reading` sees each update on the way."""
    if on_result is None:  # the mean is the same, and long updates cost less
        settings = replace(settings, frames_per_update=settings.frames_per_update or _LONG_UPDATE_FRAMES)
    pipeline = Pipeline(array, recording.sample_rate, settings)
    health = ChannelHealth(array, recording.sample_rate, settings.left_out)
    outside = OutsideBand(recording.sample_rate, pipeline.frame_size, pipeline.band_hz)
    columns = array.columns(recording.channel_count, settings.left_out)
    end = (
        recording.sample_count if seconds is None else int(min(seconds * recording.sample_rate, recording.sample_count))
    )
    step = _BLOCK_VALUES // recording.channel_count
    for start in range(0, end, step):
        block = recording.read(start, min(step, end - start))
        health.feed(block)
        outside.feed(block[:, columns[0]])
        pipeline.accumulate(block, on_result)
        if on_progress:
            on_progress((start + len(block)) / end)
    try:
        summary = pipeline.summary()
    except InputError as error:
        raise InputError(f"{recording.name}: {error}") from None
    warnings = [*recording.warnings, *health.overall_warnings(), *summary.warnings, *outside.warnings()]
    found = min(len(side.sources) for side in summary.sides.values())
    if found < (settings.source_count or 0):
        warnings.append(f"--sources asks for {settings.source_count}, but the spectrum has peaks for only {found}")
    return replace(summary, warnings=tuple(warnings))
