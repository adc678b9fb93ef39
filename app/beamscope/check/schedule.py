"""When to look and when to judge: often at first and when in doubt, then ever more rarely."""

import math

_FIRST_LOOKS = 16  # taken at once, whatever the sound, unless a judgement comes of them sooner
_FIRST_JUDGEMENT = 8  # looks: under two seconds
_SAVED_LOOKS = 26.0  # the most that can be saved up, and spent on a burst of sound
_SECONDS_A_LOOK = 3.0  # the rate at which they are earned
_SETTLED_GAP_S = 1.0  # between looks after a judgement, so that they reach the next talker too
_MANY_VALUES = 2**15  # beyond this, later looks cost double
_OVERDRAFT = 10.0  # looks that a doubt may borrow
_SOUND = 8.0  # times the floor's power
_FLOOR_RISE = 1.05  # in each glance: 2 dB a second
_MOST_BETWEEN_JUDGEMENTS = 32


class Schedule:
    """Looks are paid from savings that grow with time, so that no sound can make the check expensive."""

    def __init__(self, thorough: bool, values: int) -> None:
        """`values` are those in one frame of all channels."""
        self._price = 2 if values > _MANY_VALUES else 1
        self._thorough, self._savings = thorough, _SAVED_LOOKS
        self._floor, self._waited_s, self._doubt = math.inf, 0.0, False
        self._settled = False  # whether a judgement has had a clear sound
        self.looks = self._judged_looks = 0

    @property
    def unjudged(self) -> int:
        return self.looks - self._judged_looks

    def wants_look(self, passed_s: float, power: float, doubt: bool) -> bool:
        """Take a glance's power, and whether it casts doubt on a channel."""
        self._savings = min(self._savings + passed_s / _SECONDS_A_LOOK, _SAVED_LOOKS)
        self._waited_s += passed_s
        self._floor = min(self._floor * _FLOOR_RISE + 1e-30, power)
        if self._thorough or ((doubt or self._doubt) and self._savings > -_OVERDRAFT):
            return True
        sound = power > _SOUND * self._floor
        eager = sound and self._waited_s > _SETTLED_GAP_S if self._settled else sound or self.looks < _FIRST_LOOKS
        worthwhile = eager or self._waited_s > _SECONDS_A_LOOK
        return self._savings >= 1 and power > 0 and worthwhile

    def looked(self, doubt: bool) -> None:
        self.looks += 1
        price = self._price if self._settled or self.looks > _FIRST_LOOKS else 1
        self._savings, self._waited_s, self._doubt = self._savings - price, 0.0, doubt

    def judgement_is_due(self, settled: bool) -> bool:
        self._settled = settled
        enough = min(max((3 if settled else 1) * self._judged_looks, _FIRST_JUDGEMENT), _MOST_BETWEEN_JUDGEMENTS)
        return not self._thorough and self.unjudged >= enough

    def judged(self) -> None:
        self._judged_looks = self.looks
