"""Sources, levels, tracks and warnings from Python: of a whole recording, or of a stream."""

from typing import TYPE_CHECKING, Any

import numpy.typing

from beamscope.api.options import ArrayLike, Sound, as_array, check_stretch, opened, opened_inputs, settings_for
from beamscope.base.records import record
from beamscope.io.results.drawing import draw
from beamscope.pipeline import results
from beamscope.pipeline.offline import summarise
from beamscope.pipeline.stream import Pipeline

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result(results.Result):
    """Both sides at one moment, or over a whole recording. It cannot be changed."""

    def plot(self, figure: "Figure | None" = None, title: str = "") -> "Figure":
        """Draw both sides' spectra and sources on a matplotlib figure, by default a new one of pyplot's."""
        if figure is None:
            import matplotlib.pyplot  # slow to import

            figure = matplotlib.pyplot.figure()
        return draw(figure, self, title)


def analyze(
    sound: Sound,
    array: ArrayLike | None = None,
    sample_rate: float | None = None,
    *,
    start_s: float = 0.0,
    seconds: float | None = None,
    background: Sound | None = None,
    **options: Any,
) -> Result:
    """Summarise a file, one file for each microphone, or samples shaped (samples, channels), as the command does.

    `array` may be left out for a recording that stores it. `background` is a recording of steady sound to subtract.
    The other keywords are those of `Analyzer`.
    """
    check_stretch(start_s, seconds)
    with opened_inputs(sound, array, sample_rate, background) as (recording, chosen, steady):
        settings = settings_for(chosen, **options)
        return _public(summarise(recording, chosen, settings, seconds, start_s=start_s, background=steady))


class Analyzer:
    """Turns a stream of samples into results, as the window and `beamscope live` do. For one thread at a time."""

    def __init__(
        self, array: ArrayLike, sample_rate: float, *, background: Sound | None = None, **options: Any
    ) -> None:
        """The keywords are the settings in the manual's Python page. Bad ones raise InputError, a ValueError."""
        chosen = as_array(array)
        self._pipeline = Pipeline(chosen, sample_rate, settings_for(chosen, **options))
        self._pipeline.watch.tells_health, self._pipeline.result_type = True, Result
        if background is not None:
            with opened(background, sample_rate, chosen) as steady:
                self._pipeline.background.learn_from(steady)

    def process(self, block: numpy.typing.ArrayLike) -> list[Result]:
        """Take (samples, channels), of any length, and return a result for each update that it completes.

        Full scale is ±1, or the whole range of an integer type of up to 32 bits. With a `carrier_hz`, samples are I/Q:
        complex, or integers shaped (samples, channels, 2).
        """
        return self._pipeline.process(block)  # type: ignore[return-value]


def _public(result: results.Result) -> Result:
    """Drawing lies in a later layer than the pipeline, so its results gain `plot` here."""
    return record(Result, vars(result))
