"""Analysing a whole recording."""

from collections.abc import Callable
from dataclasses import replace

from beamscope.analyzer import Analyzer
from beamscope.beamforming.outside import OutsideBand
from beamscope.beamforming.results import Reading
from beamscope.beamforming.settings import Settings
from beamscope.errors import InputError
from beamscope.geometry.array import Array
from beamscope.live.health import ChannelHealth
from beamscope.sources.recording import Recording

_BLOCK_VALUES = 2**19
_LONG_UPDATE_FRAMES = 16


def summarise(
    recording: Recording,
    array: Array,
    settings: Settings,
    seconds: float | None = None,
    *,
    on_reading: Callable[[Reading], None] | None = None,
    on_progress: Callable[[float], None] | None = None,
) -> Reading:
    """Return one reading of the recording, with every warning. `on_reading` sees each update on the way."""
    if on_reading is None:  # the mean is the same, and long updates cost less
        settings = replace(settings, frames_per_update=settings.frames_per_update or _LONG_UPDATE_FRAMES)
    analyzer = Analyzer(array, recording.sample_rate, settings)
    health = ChannelHealth(array, recording.sample_rate, settings.left_out)
    outside = OutsideBand(recording.sample_rate, analyzer.frame_size, analyzer.band_hz)
    columns = array.columns(recording.channel_count, settings.left_out)
    end = recording.frame_count if seconds is None else int(min(seconds * recording.sample_rate, recording.frame_count))
    step = _BLOCK_VALUES // recording.channel_count
    for start in range(0, end, step):
        block = recording.read(start, min(step, end - start))
        health.feed(block)
        outside.feed(block[:, columns[0]])
        analyzer.accumulate(block, on_reading)
        if on_progress:
            on_progress((start + len(block)) / end)
    try:
        summary = analyzer.summary()
    except InputError as error:
        raise InputError(f"{recording.name}: {error}") from None
    warnings = [*recording.warnings, *health.overall_warnings(), *summary.warnings, *outside.warnings()]
    found = min(len(side.sources) for side in summary.sides.values())
    if found < (settings.source_count or 0):
        warnings.append(f"--sources asks for {settings.source_count}, but the spectrum has peaks for only {found}")
    return replace(summary, warnings=tuple(warnings))
