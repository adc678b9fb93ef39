"""What the front end hands to the estimators."""

from dataclasses import dataclass

import numpy as np

from beamscope.frontend.statistics import Statistics


@dataclass(eq=False, slots=True)
class Averages:
    """The means of some stretch of sound: a whole recording, or a stream's last moments."""

    time_s: float
    heard: Statistics
    background: Statistics | None
    net: Statistics  # less the background

    @classmethod
    def of(cls, time_s: float, heard: Statistics, background: Statistics | None) -> "Averages":
        return cls(time_s, heard, background, heard.without(background) if background else heard)


@dataclass(eq=False, slots=True)
class Update(Averages):
    """A stream's fading means, with the frames that are new."""

    snapshots: np.ndarray  # (frames, microphones, bins)
    latest: Statistics  # of those alone
