"""Analysing a whole recording."""

from collections.abc import Callable
from dataclasses import replace

from beamscope.base.errors import InputError
from beamscope.dsp.recording import Stream, blocks
from beamscope.geometry.array import Array
from beamscope.pipeline.results import Result
from beamscope.pipeline.stream import Pipeline
from beamscope.plan.settings import Settings

_LONG_UPDATE_FRAMES = 16


def summarise(
    stream: Stream,
    array: Array,
    settings: Settings,
    seconds: float | None = None,
    *,
    start_s: float = 0.0,
    background: Stream | None = None,
    on_result: Callable[[Result], None] | None = None,
    on_progress: Callable[[float], None] | None = None,
) -> Result:
    """Return one result of the recording, with every warning. `on_result` sees each update on the way."""
    if on_result is None:  # the mean is the same, and long updates cost less
        settings = replace(settings, frames_per_update=settings.frames_per_update or _LONG_UPDATE_FRAMES)
    first, wanted = round(start_s * stream.sample_rate), None if seconds is None else int(seconds * stream.sample_rate)
    pipeline, done = Pipeline(array, stream.sample_rate, settings, first / stream.sample_rate), 0
    if background:
        pipeline.background.learn_from(background)
    for block in blocks(stream, first, wanted):
        pipeline.accumulate(block, on_result)
        done += len(block)
        if on_progress and stream.sample_count:
            on_progress(done / min(stream.sample_count - first, wanted or stream.sample_count))
    if first and not done:
        length = f", which lasts {stream.sample_count / stream.sample_rate:g} s" if stream.sample_count else ""
        raise InputError(f"the start, {start_s:g} s, lies at or beyond the end of {stream.name}{length}")
    try:
        summary = pipeline.summary()
    except InputError as error:
        raise InputError(f"{stream.name}: {error}") from None
    warnings = [*stream.warnings, *summary.warnings]
    found = min(len(side.sources) for side in summary.sides.values())
    if found < (settings.source_count or 0):
        warnings.append(f"--sources asks for {settings.source_count}, but the spectrum has peaks for only {found}")
    return replace(summary, warnings=tuple(warnings), simulated=stream.simulated)
