"""Each track's sound from a stream of samples, as it comes in."""

from typing import Any

import numpy.typing

from beamscope.api.analysis import Analyzer
from beamscope.api.options import ArrayLike, Sound
from beamscope.frontend.frames import as_samples
from beamscope.pipeline.voices import Piece, Voices


class Separator:
    """Analyses a stream as `Analyzer` does, and separates all its tracks. For one thread at a time."""

    def __init__(
        self, array: ArrayLike, sample_rate: float, *, background: Sound | None = None, **options: Any
    ) -> None:
        """The arguments are those of `Analyzer`."""
        self._analyzer = Analyzer(array, sample_rate, background=background, **options)
        self._voices = Voices(self._analyzer._pipeline.plan)
        self._sample_count = 0

    def process(self, block: numpy.typing.ArrayLike) -> list[Piece]:
        """Take (samples, channels), of any length, and return the pieces that start 0.16 s or more before its end."""
        samples = as_samples(block)
        pieces = self._voices.process(self._sample_count, samples, self._analyzer.process(samples))
        self._sample_count += len(samples)
        return pieces

    def finish(self) -> list[Piece]:
        """Return the last pieces of a stream that has ended."""
        return self._voices.finish()
