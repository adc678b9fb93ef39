"""What the tracker knows of one source."""

import math
from collections import deque

from beamscope.track.motion import Motion, Place
from beamscope.track.steadiness import Steadiness
from beamscope.track.tuning import MODEL, SOUNDS

_FORMER_SEATS = 4  # with more, a restless walker would claim the whole room
_GATE = MODEL.gate_sigmas**2 / 2  # as a cost


class Identity:
    """A source under two models: seated, at the mean of its latest peaks, or moving, as its Kalman filter has it.

    It has a `serial` from its first peak, and a `source_id` once it is confirmed.
    """

    def __init__(self, serial: int, place: Place, time_s: float, noise: float) -> None:
        self.serial, self.source_id = serial, 0
        self._score = self.sounded_s = 0.0
        self._weighed_s = self.unbroken_since_s = self.heard_s = self.active_until_s = time_s
        self.motion, self.steadiness = Motion(place, time_s, noise**2), Steadiness()
        self.moving = self.has_moved = self.resting = False
        self._noise, self._scale = noise, 1 / (2 * noise**2)
        self._seat = self._settled_at = place
        self._former_seats: deque[Place] = deque(maxlen=_FORMER_SEATS)  # it may go back to one in silence
        self._ahead_s = self._unheard_s = 0.0
        self._mobility = 0.0  # from 0 under the seated model to 1 under the moving one
        self._present_s = time_s  # of the last peak that was, or may have been, this source
        self._turn_start_s, self._level_db = time_s, math.nan

    def predict(self, time_s: float) -> None:
        if time_s - self._present_s <= MODEL.coast_s:
            self._unheard_s = time_s - self._present_s
            self.motion.predict(time_s)
        elif not self.resting:
            if self.moving:
                self._seat = self.motion.estimate
            self.resting, self.moving, self._unheard_s = True, False, MODEL.coast_s
            self._ahead_s = self._mobility = 0.0

    def cost(self, place: Place) -> float:
        """Return −ln of the likelihood that a peak is this source's, up to a constant, or infinity outside its gate.

        A hypothesis that misses by d, with variance S, costs d² / 2S + ln(S / σ²), and more if it switches the model.
        The likeliest counts. The chance that a source sounds at all falls as 1 / t with the time that it was unheard.
        """
        motion, scale = self.motion, self._scale
        switched = MODEL.switching * self._mobility
        cost = scale * math.dist(place, self._seat) ** 2 + switched if not self.moving else math.inf
        if self.resting:
            for seat in self._former_seats:
                cost = min(cost, scale * math.dist(place, seat) ** 2 + MODEL.switching)
        elif self._ahead_s or self.sounded_s < MODEL.seat_s:
            variance = min(motion.innovation_variance, _GATE / scale)  # or a long coast would claim the room
            moved_on = math.dist(place, motion.predicted) ** 2 / (2 * variance) + math.log(2 * scale * variance)
            stopped = scale * math.dist(place, motion.estimate) ** 2
            cost = min(cost, moved_on + MODEL.switching - switched, stopped + MODEL.switching)
        if cost > _GATE:
            return math.inf
        # A walker who passes a seat has the better claim.
        return cost - switched + math.log1p(self._unheard_s / SOUNDS.syllable_s)

    def correct(self, place: Place, time_s: float, lasting_s: float) -> None:
        """Take a peak that stands for `lasting_s` of sound."""
        if self.resting:
            self._wake(place, time_s)
        self.motion.correct(place, time_s)
        self.sounded_s += lasting_s
        x, y, z = self._seat
        share = lasting_s / min(self.sounded_s, MODEL.seat_s)
        self._seat = x + share * (place[0] - x), y + share * (place[1] - y), z + share * (place[2] - z)
        is_ahead = math.dist(self.motion.estimate, self._seat) > self._noise
        if is_ahead or self._ahead_s:
            self._choose_model(lasting_s if is_ahead else -lasting_s)

    def _wake(self, place: Place, time_s: float) -> None:
        if math.dist(place, self._seat) > MODEL.gate_sigmas * self._noise:  # it is back at a former seat
            self._former_seats.append(self._seat)
            self._seat = place
        self.motion, self.resting = Motion(place, time_s, self._noise**2), False

    def _choose_model(self, change_s: float) -> None:
        """Page's cumulative sum, of the time for which the filter has been ahead of the seat."""
        if not self._ahead_s:
            self._settled_at = self._seat
        self._ahead_s = min(max(self._ahead_s + change_s, 0.0), 2 * MODEL.walk_s)
        self._mobility = min(self._ahead_s / MODEL.walk_s, 1.0)
        self.moving = self._mobility == 1
        if self.moving and self._settled_at not in self._former_seats:
            self._former_seats.append(self._settled_at)
            self.has_moved = True

    def passes(self, other: "Identity") -> bool:
        """Whether one of the two moves, and their distance changes by more than the noise while a seat is averaged."""
        relative_speed = math.dist(self.motion.velocity, other.motion.velocity)
        return (self.moving or other.moving) and relative_speed * MODEL.seat_s > self._noise

    def is_near(self, other: "Identity", reach: float) -> bool:
        """A source that moves also leaves a wake in the estimator's average."""
        wake = math.hypot(*self.motion.velocity) * MODEL.echo_s if self.moving else 0.0
        return not self.resting and math.dist(self.motion.predicted, other.motion.estimate) < reach + wake

    def coast(self, time_s: float) -> None:
        """Keep its course while its peak is one with another's."""
        self._present_s = time_s
        self.motion.coast(time_s)

    def weigh(self, log_odds: float, time_s: float) -> bool:
        """Wald's sequential test: tell whether its peaks' log-odds add up to enough, since it last fell silent."""
        if time_s - self._weighed_s > SOUNDS.phrase_gap_s:
            self._score = 0.0
        self._score, self._weighed_s = self._score + log_odds, time_s
        return self._score >= MODEL.confirming

    def hear(self, time_s: float, level_db: float, is_loudest: bool) -> None:
        """Note that it sounds. A knock is active no longer than it is heard, and speech also between its syllables."""
        self._present_s = time_s
        if time_s - self.heard_s > SOUNDS.syllable_s:
            self.unbroken_since_s = time_s
        if time_s - self.heard_s > SOUNDS.pause_s:
            self._turn_start_s = time_s
        elif level_db < self._level_db - SOUNDS.faded_db:
            return
        self.heard_s, self._level_db = time_s, level_db
        is_knock = time_s - self._turn_start_s < SOUNDS.onset_s
        self.active_until_s = time_s if is_knock else time_s + SOUNDS.syllable_s
        self.steadiness.hear(time_s, level_db, is_loudest)
