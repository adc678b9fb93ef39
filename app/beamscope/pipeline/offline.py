"""Analysing a whole recording."""

from collections.abc import Callable
from dataclasses import replace

from beamscope.base.errors import InputError
from beamscope.frontend.recording import Stream, blocks, tuned_to
from beamscope.geometry.array import Array
from beamscope.pipeline.results import Result
from beamscope.pipeline.survey import OnUpdate, Survey
from beamscope.plan.estimators import ESTIMATORS
from beamscope.plan.plan import Plan
from beamscope.plan.settings import Settings
from beamscope.track.trails import Trail

Progress = Callable[[float], None]  # takes the share that is done; it may raise to cancel
Followed = tuple[Result, list[Trail]]  # a summary, and its tracks' trails

_LONG_UPDATE_FRAMES = 16
_LONG_S = 0.06  # for each microphone: about five frames. A map from the CSM steers two for each
_ENDLESS = 2**62  # samples


def summarise(
    stream: Stream,
    array: Array,
    settings: Settings,
    seconds: float | None = None,
    *,
    start_s: float = 0.0,
    background: Stream | None = None,
    on_progress: Progress | None = None,
) -> Result:
    """Return one result of the recording, with every warning."""
    follows = ESTIMATORS[settings.estimator].tracks_summary
    array = tuned_to(stream, array)
    if not (follows or array.carrier_hz or settings.carrier_hz):  # the mean is the same, and long updates cost less
        settings = replace(settings, frames_per_update=settings.frames_per_update or _LONG_UPDATE_FRAMES)
    return _run(stream, array, settings, seconds, start_s, background, follows, on_progress, None)[0]


def follow(
    stream: Stream,
    array: Array,
    settings: Settings,
    seconds: float | None = None,
    *,
    start_s: float = 0.0,
    background: Stream | None = None,
    on_progress: Progress | None = None,
    on_update: OnUpdate | None = None,
) -> Followed:
    """Return the same summary, and each track's trail, with the benefit of hindsight. The stream is read once."""
    return _run(stream, array, settings, seconds, start_s, background, True, on_progress, on_update)


def stretch_of(stream: Stream, start_s: float, seconds: float | None) -> range:
    """Return the samples that are asked for, as far as the stream has them."""
    rate, end = stream.sample_rate, _ENDLESS if stream.sample_count is None else stream.sample_count
    first = round(min(start_s * rate, _ENDLESS))
    if first and first >= end:
        raise InputError(f"{_beyond(stream, start_s)}, which lasts {end / rate:g} s")
    return range(first, end if seconds is None else min(first + round(min(max(seconds * rate, 1), _ENDLESS)), end))


def _beyond(stream: Stream, start_s: float) -> str:
    return f"the start, {start_s:g} s, lies at or beyond the end of {stream.name}"


def _run(
    stream: Stream,
    array: Array,
    settings: Settings,
    seconds: float | None,
    start_s: float,
    background: Stream | None,
    follows: bool,
    on_progress: Progress | None,
    on_update: OnUpdate | None,
) -> Followed:
    samples, rate = stretch_of(stream, start_s, seconds), stream.sample_rate
    is_long = len(samples) / rate > _LONG_S * len(array)
    survey = Survey(Plan.of(tuned_to(stream, array), rate, settings), samples.start / rate, follows, maps_once=is_long)
    if background:
        survey.background.learn_from(background)
    done = 0
    for block in blocks(stream, samples.start, len(samples)):
        survey.add(block, on_update)
        done += len(block)
        if on_progress and stream.sample_count:
            on_progress(done / len(samples))
    if samples.start and not done:
        raise InputError(_beyond(stream, start_s))
    try:
        summary, trails = survey.finish()
    except InputError as error:
        raise InputError(f"{stream.name}: {error}") from None
    warnings, asked = [*stream.warnings, *summary.warnings], settings.source_count or 0
    if (found := min(len(side.sources) for side in summary.sides.values())) < asked:
        warnings.append(f"--sources asks for {asked}, but the spectrum has peaks for only {found}")
    return replace(summary, warnings=tuple(warnings), simulated=stream.simulated), trails
