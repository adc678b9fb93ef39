"""A recording's quietest stretch, in which a fan can be measured that bangs or voices drown elsewhere."""

from beamscope.frontend.statistics import Statistics

_ALIKE = 2.0  # updates whose powers differ by less than this factor hold the same sound
_FEWEST_FRAMES, _ENOUGH_FRAMES = 12, 256


class Lull:
    """The mean of the updates that are about as quiet as the quietest."""

    def __init__(self) -> None:
        self._mean: Statistics | None = None

    @property
    def statistics(self) -> Statistics | None:
        """None if the sound never rested at one level."""
        return self._mean if self._mean and self._mean.frames >= _FEWEST_FRAMES else None

    def add(self, new: Statistics) -> None:
        mean = self._mean
        if mean is None or _ALIKE * new.power < mean.power:
            self._mean = new.copy()
        elif new.power < _ALIKE * mean.power and mean.frames < _ENOUGH_FRAMES:
            self._mean = mean.joined(new)
