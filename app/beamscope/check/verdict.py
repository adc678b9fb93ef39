"""What the check concludes."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from beamscope.frontend.health import Trouble
from beamscope.geometry.array import Array

Kind = Literal["inverted", "order", "scale", "unsynchronised", "noisy", "mismatch"]


@dataclass(frozen=True)
class Finding:
    """One thing that is wrong."""

    kind: Kind
    microphones: tuple[int, ...]  # from 1
    message: str

    @classmethod
    def of(cls, kind: Kind, indices: Iterable[int] | np.ndarray, message: str) -> "Finding":
        """Take microphones that count from 0."""
        return cls(kind, tuple(sorted(int(index) + 1 for index in indices)), message)


@dataclass(frozen=True, eq=False)
class Verdict:
    """Whether the sound fits the array."""

    fit: float = 0.0  # from 0 to 1; 0 too where no sound was clear enough
    sources: int = 0  # the clear, wideband ones that it rests on
    findings: tuple[Finding, ...] = ()
    repaired: Array | None = None  # with every finding mended that an array file can mend; None if there is none
    moved: bool = False  # whether the microphones are on other channels of the input, so that theirs seem dead
    notes: tuple[str, ...] = ()  # what this sound could not tell
    common_mode: bool = False  # whether a finding is of noise common to all channels

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(finding.message for finding in self.findings))

    def has(self, kind: Kind) -> bool:
        return any(finding.kind == kind for finding in self.findings)

    def explains(self, trouble: Trouble) -> bool:
        """Whether a channel's trouble only follows from a finding, and so needs no warning of its own."""
        return self.moved and trouble.fault in ("dead", "moved")
