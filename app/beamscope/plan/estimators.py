"""The registry of estimators. A new one is a file in `doa/` and a line here."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Entry:
    """What the rest of the program must know of an estimator, without importing its kernels."""

    label: str
    builder: str  # in `doa/`: the module, and what makes one side's estimator from a plan and a side
    update_s: float = 0.032
    line_step_deg: float = 1.0  # the coarsest default step on a line
    tapers: bool = False  # whether the taper changes its spectrum
    absolute: bool = False  # whether its spectrum is the sound's level, rather than a relative measure
    resolves: float = float("inf")  # radians: it tells sources apart at least this well, however small the array
    finds: bool = False  # whether the finder gives its sources and its band, rather than its spectrum's peaks


ESTIMATORS = {
    "auto": Entry("Automatic", "das.plain", tapers=True, absolute=True, resolves=0.5, finds=True),
    "das": Entry("Delay and sum", "das.plain", tapers=True, absolute=True),
    "phat": Entry("PHAT (echoes)", "das.whitening", tapers=True),
    "mvdr": Entry("MVDR (sharp)", "mvdr.Mvdr", update_s=0.2, line_step_deg=0.5),
    "music": Entry("MUSIC (sharpest)", "music.Music", update_s=0.2, line_step_deg=0.5),
    "votes": Entry("Votes (talkers)", "votes.Votes", update_s=0.1, resolves=0.5),
}
