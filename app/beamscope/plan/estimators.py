"""The registry of estimators. A new one is a file in `maps/` and a line here."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Entry:
    """What the rest of the program must know of an estimator, without importing its kernels."""

    label: str
    builder: str  # in `maps/`: the module, and what makes one side's estimator from a plan and a side
    update_s: float = 0.032
    line_step_deg: float = 1.0  # the coarsest default step on a line
    tapers: bool = False  # whether the taper changes its spectrum
    resolves: float = float("inf")  # radians: it tells sources apart at least this well, however small the array


ESTIMATORS = {
    "das": Entry("Delay-and-sum", "das.plain", tapers=True),
    "phat": Entry("Phase transform", "das.whitening", tapers=True),
    "mvdr": Entry("MVDR", "mvdr.Mvdr", update_s=0.2, line_step_deg=0.5),
    "music": Entry("MUSIC", "music.Music", update_s=0.2, line_step_deg=0.5),
    "votes": Entry("Votes", "votes.Votes", update_s=0.1, resolves=0.5),
}
