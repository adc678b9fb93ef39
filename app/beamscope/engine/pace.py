"""Whether the analysis keeps up with its input."""

_WINDOW_S = 1.5


class Pace:
    """`share` is how much of the input that fell due has lately been analysed. A single stall does not lower it."""

    def __init__(self) -> None:
        self.share = self._last_share = 1.0
        self._since_s: float | None = None
        self._analysed = self._missed = 0.0

    def note(self, now_s: float, analysed_frames: float, missed_frames: float) -> None:
        self._analysed += analysed_frames
        self._missed += missed_frames
        if self._since_s is None:
            self._since_s = now_s
        elif now_s - self._since_s >= _WINDOW_S:
            share = self._analysed / (self._analysed + self._missed) if self._missed else 1.0
            self.share, self._last_share = max(share, self._last_share), share
            self._since_s, self._analysed, self._missed = now_s, 0.0, 0.0
