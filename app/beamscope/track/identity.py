"""What the tracker knows of one source."""

import math
from collections import deque

from beamscope.track.motion import Motion, Place
from beamscope.track.steadiness import Steadiness

REST_S = 4.0  # after so long unheard, its motion says nothing
GATE_GROWTH = math.radians(17)  # the most that its gate widens meanwhile
TRUE_WALK = 2.4  # gates; over less, a track may only have slid from one seat to the next while both spoke

_COAST_S = 2.0  # how long an unheard source is taken to keep moving
_FORGET_NEW_S = 0.5  # peaks that are further apart do not add up to a source
_SETTLED_S = 0.5  # of sounding; by then its speed is known
_LEAST_GROWTH = math.radians(3)  # of a sitter's gate, who may be setting off; more would take in the next seat
_AHEAD = math.radians(4)  # of its own average, for a source that moves; its speed alone is too noisy to tell
_WALK_S = 0.6  # of sounding while ahead: a peak that two neighbours blur together does not last so long
# In gates, added to a miss: for a walker who may have stopped, for a sitter, and for one who has long been silent.
_STOPPED_HANDICAP, _SEATED_HANDICAP, _RESTING_HANDICAP = 0.5, 0.7, 0.8
_FORMER_SEATS = 4  # with more, a restless walker would claim the whole room
_SEAT_S = 1.0  # of sounding, over which its seat is averaged


class Identity:
    """It has no `source_id` until it is confirmed. After a pause it is expected at its seat, however long that was."""

    def __init__(self, place: Place, time_s: float) -> None:
        self.source_id = 0
        self.motion = Motion(place, time_s)
        self.seat = self.last_peak = place
        self.born_s = self.heard_s = time_s
        self._possible_s = time_s  # of the last peak that was, or may have been, this source
        self.evidence = self.sounded_s = 0.0
        self.resting = False
        self.walking = self.has_walked = self._passing = False
        self._ahead_s = self._still_s = 0.0
        self._settled_at: Place | None = None
        self._former_seats: deque[Place] = deque(maxlen=_FORMER_SEATS)  # it may go back to one in silence
        self._steadiness = Steadiness()

    @property
    def steady(self) -> bool:
        return self._steadiness.steady

    def is_lost(self, time_s: float) -> bool:
        """Whether it has gone before it was confirmed."""
        return not self.source_id and time_s - self.heard_s > _FORGET_NEW_S

    def predict(self, time_s: float) -> None:
        self.resting = time_s - self._possible_s > REST_S
        if not self.resting:
            self.motion.predict(time_s, self._possible_s + _COAST_S)

    def miss(self, place: Place, gate: float) -> float:
        """Return how far off a peak is, or infinity if it cannot be this source. A walker has the better claim."""
        seated = math.dist(place, self.seat)
        if self.resting:
            nearer = min(seated, math.dist(place, self.last_peak)) if self.walking else seated
            for former in self._former_seats if seated > TRUE_WALK * gate else ():
                nearer = min(nearer, math.dist(place, former) + _LEAST_GROWTH)  # a present seat has the better claim
            return nearer + _RESTING_HANDICAP * gate if nearer <= gate + _LEAST_GROWTH else math.inf
        moved_on, stopped = math.dist(place, self.motion.place), math.dist(place, self.last_peak)
        if min(seated, stopped) > gate and (moved_on > gate + GATE_GROWTH or moved_on > gate + self._doubt()):
            return math.inf
        if not self.walking:
            return seated + _SEATED_HANDICAP * gate
        return moved_on if self._passing else min(moved_on, stopped + _STOPPED_HANDICAP * gate)

    def _doubt(self) -> float:
        doubt = 2 * math.sqrt(self.motion.variances[0])
        if self.walking or self.sounded_s < _SETTLED_S:
            return doubt
        return min(doubt, _LEAST_GROWTH)

    def correct(self, place: Place, time_s: float, lasting_s: float) -> None:
        if self.resting:
            if math.dist(place, self.seat) > GATE_GROWTH:  # it is back at a former seat
                self._former_seats.append(self.seat)
                self.seat = place
            self.motion, self.resting, self._ahead_s = Motion(place, time_s), False, 0.0
        self.motion.correct(place, time_s)
        self.sounded_s, self._passing = self.sounded_s + lasting_s, False
        (x, y, z), share = self.seat, min(lasting_s / min(self.sounded_s, _SEAT_S), 1)
        self.seat = x + share * (place[0] - x), y + share * (place[1] - y), z + share * (place[2] - z)
        self._judge_walking(lasting_s)

    def _judge_walking(self, lasting_s: float) -> None:
        change_s = lasting_s if math.dist(self.motion.place, self.seat) > _AHEAD else -lasting_s
        self._ahead_s = min(max(self._ahead_s + change_s, 0), 2 * _WALK_S)
        self._still_s = 0.0 if self._ahead_s else self._still_s + lasting_s
        self.walking = self._ahead_s > _WALK_S
        self.has_walked |= self.walking
        if self._still_s > _SETTLED_S:
            self._settled_at = self.seat
        elif self.walking and self._settled_at:
            self._former_seats.append(self._settled_at)
            self._settled_at = None

    def share(self, time_s: float) -> None:
        """Keep its course past another source, while their peaks are one."""
        self._possible_s, self._passing = time_s, True

    def hear(self, place: Place, time_s: float, level_db: float) -> None:
        self.last_peak, self.heard_s, self._possible_s = place, time_s, time_s
        self._steadiness.hear(time_s, level_db)
