"""Analysing a whole recording."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from beamscope.base.errors import InputError
from beamscope.doa.found import Found
from beamscope.frontend.recording import Stream, blocks
from beamscope.geometry.array import Array
from beamscope.pipeline.results import Result
from beamscope.pipeline.sides import Sounding
from beamscope.pipeline.stream import Pipeline
from beamscope.plan.estimators import ESTIMATORS
from beamscope.plan.plan import Plan
from beamscope.plan.settings import Settings
from beamscope.track.courses import trails_of
from beamscope.track.hindsight import Hindsight, Member
from beamscope.track.trails import Trail, turns_of

Progress = Callable[[float], None]  # takes the share that is done; it may raise to cancel
Followed = tuple[Result, list[Trail]]  # a summary, and its tracks' trails

_LONG_UPDATE_FRAMES = 16
_LONG_S = 0.06  # for each microphone: about five frames. A map from the covariance steers two for each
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
    if ESTIMATORS[settings.estimator].finds:  # its list of sources draws on the tracks
        summary, _ = follow(
            stream, array, settings, seconds, start_s=start_s, background=background, on_progress=on_progress
        )
        return summary
    # The mean is the same, and long updates cost less.
    settings = replace(settings, frames_per_update=settings.frames_per_update or _LONG_UPDATE_FRAMES)
    pipeline = Pipeline(array, stream.sample_rate, settings, maps_once=_is_long(stream, array, start_s, seconds))
    return _run(pipeline, stream, seconds, start_s, background, on_progress, None)


def follow(
    stream: Stream,
    array: Array,
    settings: Settings,
    seconds: float | None = None,
    *,
    start_s: float = 0.0,
    background: Stream | None = None,
    on_progress: Progress | None = None,
    on_update: Callable[[float, Sounding], None] | None = None,
) -> Followed:
    """Return the same summary, and each track's trail, with the benefit of hindsight. The stream is read once."""
    maps_once = ESTIMATORS[settings.estimator].finds and _is_long(stream, array, start_s, seconds)
    pipeline = Pipeline(array, stream.sample_rate, settings, maps_once=maps_once)
    review = _Review(pipeline.plan, on_update)
    summary = _run(pipeline, stream, seconds, start_s, background, on_progress, review)
    sources = next(iter(summary.sides.values())).sources
    trails = trails_of(review.members, sources, review.times_s(summary.time_s), array.axes)
    if pipeline.plan.estimator.finds:
        summary = replace(summary, tracks=tuple(trail.track for trail in trails), turns=turns_of(trails))
    return summary, trails


def stretch_of(stream: Stream, start_s: float, seconds: float | None) -> range:
    """Return the samples that are asked for, as far as the stream has them."""
    rate, end = stream.sample_rate, _ENDLESS if stream.sample_count is None else stream.sample_count
    first = round(min(start_s * rate, _ENDLESS))
    if first and first >= end:
        raise InputError(f"{_beyond(stream, start_s)}, which lasts {end / rate:g} s")
    return range(first, end if seconds is None else min(first + round(min(max(seconds * rate, 1), _ENDLESS)), end))


def _is_long(stream: Stream, array: Array, start_s: float, seconds: float | None) -> bool:
    return len(stretch_of(stream, start_s, seconds)) / stream.sample_rate > _LONG_S * len(array)


def _beyond(stream: Stream, start_s: float) -> str:
    return f"the start, {start_s:g} s, lies at or beyond the end of {stream.name}"


class _Review:
    """Each side looks back on its own updates. The first side's members get the trails."""

    def __init__(self, plan: Plan, on_update: Callable[[float, Sounding], None] | None) -> None:
        self._plan, self._on_update = plan, on_update
        self._sides: dict[str, Hindsight] = {}
        self._first_s = 0.0
        self._updates = 0
        self.members: list[Member] = []

    def add(self, time_s: float, sounding: Sounding) -> None:
        if not self._updates:
            self._first_s, self._sides = time_s, {side: Hindsight(self._plan) for side in sounding}
        self._updates += 1
        for side, sources in sounding.items():
            self._sides[side].add(time_s, sources)
        if self._on_update:
            self._on_update(time_s, sounding)

    def revised(self, summary: dict[str, list[Found]]) -> dict[str, list[Found]]:
        """An estimator that was asked for by name keeps the peaks of its spectrum as its summary."""
        members = {side: self._sides.get(side, Hindsight(self._plan)).members(own) for side, own in summary.items()}
        self.members = next(iter(members.values()), [])
        if not self._plan.estimator.finds:
            return summary
        return {side: [member.found for member in own] for side, own in members.items()}

    def times_s(self, end_s: float) -> np.ndarray:
        return self._first_s + self._plan.update_s * np.arange(self._updates) if self._updates else np.array([end_s])


def _run(
    pipeline: Pipeline,
    stream: Stream,
    seconds: float | None,
    start_s: float,
    background: Stream | None,
    on_progress: Progress | None,
    review: _Review | None,
) -> Result:
    samples = stretch_of(stream, start_s, seconds)
    pipeline.restart(samples.start / stream.sample_rate)
    if background:
        pipeline.background.learn_from(background)
    done = 0
    for block in blocks(stream, samples.start, len(samples)):
        pipeline.accumulate(block, review.add if review else None)
        done += len(block)
        if on_progress and stream.sample_count:
            on_progress(done / len(samples))
    if samples.start and not done:
        raise InputError(_beyond(stream, start_s))
    try:
        summary = pipeline.summary(review.revised if review else None)
    except InputError as error:
        raise InputError(f"{stream.name}: {error}") from None
    warnings, asked = [*stream.warnings, *summary.warnings], pipeline.plan.settings.source_count or 0
    if (found := min(len(side.sources) for side in summary.sides.values())) < asked:
        warnings.append(f"--sources asks for {asked}, but the spectrum has peaks for only {found}")
    return replace(summary, warnings=tuple(warnings), simulated=stream.simulated)
