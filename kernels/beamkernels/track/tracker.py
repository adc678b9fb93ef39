"""Following sources from one update to the next, and knowing them again after a pause.

A global nearest neighbour tracker (Blackman and Popoli, 1999): predict each track, assign the peaks so that their joint
likelihood is greatest, correct, and begin a tentative track at each peak that is left. One sequential test confirms a
track, and makes it active again after a silence, so a doubtful peak at a known seat is no turn. Levels never change who
is who.
"""

import math
from typing import Any

import numpy as np

from beamkernels.doa import found
from beamkernels.track import identity
from beamkernels.track.association import COLUMN, pair
from beamkernels.track.floor import next_speaker
from beamkernels.track.identity import BLANK, CONFIRMED, FREE, IDENTITY, TENTATIVE, Identity
from beamkernels.track.places import SIGHT, distance, move, place_of
from beamkernels.track.tuning import MODEL, SOUNDS
from beamkernels.vector.jit import lean_kernel, part

MOST_TRACKS = 32  # beyond this, the resting one that has sounded least is forgotten
MOST_PEAKS = 32  # in an update
_SLOTS = MOST_TRACKS + 3 * MOST_PEAKS
_NO_ONE, _ECHO = -1, -2  # owners of peaks, besides the slots
_UNPAIRED = 1e4  # a cost that outweighs all others, so that as many pairs as possible are made

PEAK = np.dtype(
    [
        ("row", "i8"),  # in the table of found sources
        ("owner", "i8"),
        ("confidence", "f8"),
        ("own_db", "f8"),
        ("vector", "f8", 3),
        ("place", "f8", 3),
    ]
)
STATE = np.dtype(
    [
        # Given: σ of a place, and the distances within which peaks belong to a track, and may be two tracks' at once.
        *((name, "f8") for name in ("noise", "gate", "merging")),
        # The sound that a peak stands for, in seconds and in observations, and the confidence that it has at least.
        *((name, "f8") for name in ("lasting_s", "looks", "least_confidence")),
        ("follows_levels", "?"),
        ("sight", SIGHT),
        # The rest is the tracker's own.
        *((name, "i8") for name in ("slots_used", "serials", "numbers", "speaker_id")),
        ("time_s", "f8"),
        ("peaks", PEAK, MOST_PEAKS),
        ("known", IDENTITY, _SLOTS),
        ("columns", COLUMN, _SLOTS + MOST_PEAKS),
        ("costs", "f8", (MOST_PEAKS, _SLOTS + MOST_PEAKS)),
    ],
    align=True,
)
State = Any  # a record of that type
# Columns of the report, which has a row for each found source. Its owner's serial and number are 0 if it has none.
# Then 1 if the owner is shown there from now on; is heard, and not only its trace in the average; is steady; has moved.
SERIAL, SOURCE_ID, IS_SHOWN, IS_HEARD, IS_STEADY, HAS_MOVED, REPORT_COLUMNS = range(7)


@lean_kernel
def track(states: np.ndarray, report: np.ndarray, time_s: float, table: np.ndarray) -> tuple[bool, int]:
    """Take the first MOST_PEAKS of a table of `found` sources, and fill the `report`. `states` holds one STATE.

    Return whether a track has lapsed or was forgotten, and the speaker's number, or 0.
    """
    state, table = states[0], table[:MOST_PEAKS]
    peaks, numbers = state.peaks[: _read_peaks(state, table)], state.numbers
    step_s, state.time_s = abs(time_s - state.time_s), time_s
    if len(peaks):
        _associate(state, peaks, CONFIRMED)
        _associate(state, peaks, TENTATIVE)
        _begin_tracks(state, peaks)
        _hear(state, peaks)
    has_lapsed = _report(state, peaks, report[: len(table)])
    state.speaker_id = next_speaker(state.known[: state.slots_used], peaks, state.speaker_id, step_s)
    return has_lapsed or state.numbers > max(numbers, MOST_TRACKS), state.speaker_id


@part
def _read_peaks(state: State, table: np.ndarray) -> int:
    """Note the sources that sound, and return their number."""
    count = 0
    for row in range(len(table)):
        if table[row, found.SOUNDING]:
            peak, x, y, z = state.peaks[count], table[row, found.X], table[row, found.Y], table[row, found.Z]
            peak.row, peak.owner = row, _NO_ONE
            peak.confidence, peak.own_db = table[row, found.CONFIDENCE], table[row, found.OWN_DB]
            peak.vector[0], peak.vector[1], peak.vector[2] = x, y, z
            peak.place[0], peak.place[1], peak.place[2] = place_of(state.sight, x, y, z)
            # On a table, a second peak at one azimuth is the first one's echo from the ceiling.
            for n in range(count * state.sight.on_a_table):
                if state.peaks[n].owner != _ECHO and distance(peak.place, state.peaks[n].place) < state.gate:
                    peak.owner = _ECHO
            count += 1
    return count


@part
def _associate(state: State, peaks: np.ndarray, stage: int) -> None:
    """Pair the peaks that have no owner yet with the sources at this stage."""
    slots, costs = state.slots_used, state.costs
    for slot in range(slots):
        source = state.known[slot]
        if source.stage == TENTATIVE and state.time_s - source.heard_s > SOUNDS.phrase_gap_s:
            source.stage = FREE
        if source.stage == stage:
            source.has_peak = False
            identity.predict(source, state.time_s)
        for n in range(len(peaks)):
            may_pair = source.stage == stage and peaks[n].owner == _NO_ONE
            costs[n, slot] = identity.cost(source, peaks[n].place, state.noise, state.merging) if may_pair else math.inf
    for n in range(len(peaks)):
        for other in range(len(peaks)):
            costs[n, slots + other] = _UNPAIRED if other == n else math.inf
    pair(costs, len(peaks), state.columns[: slots + len(peaks)])
    for slot in range(slots):
        if state.columns[slot].row >= 0:
            peaks[state.columns[slot].row].owner, state.known[slot].has_peak = slot, True


@part
def _begin_tracks(state: State, peaks: np.ndarray) -> None:
    slot = 0
    for peak in peaks:
        while slot < _SLOTS and state.known[slot].stage != FREE:
            slot += 1
        if peak.owner == _NO_ONE and slot < _SLOTS:
            state.known[slot], peak.owner = BLANK[0], slot
            state.serials, state.slots_used = state.serials + 1, max(state.slots_used, slot + 1)
            identity.begin(state.known[slot], state.serials, peak.place, state.time_s, state.noise)
            state.known[slot].has_peak = True


@part
def _hear(state: State, peaks: np.ndarray) -> None:
    loudest_db, time_s = -math.inf, state.time_s
    for peak in peaks:
        loudest_db = max(loudest_db, peak.own_db)
    for peak in peaks:
        if peak.owner < 0:
            continue
        owner = state.known[peak.owner]
        if not _share(state, owner, peak.place):
            identity.correct(owner, peak.place, time_s, state.noise, state.lasting_s)
        probability = max(peak.confidence or MODEL.plain_confidence, state.least_confidence)
        is_sure = identity.weigh(owner, state.looks * math.log(probability / (1 - probability)), time_s)
        if is_sure or owner.stage == TENTATIVE:
            identity.hear(owner, time_s, peak.own_db if state.follows_levels else math.nan, peak.own_db == loudest_db)
        if is_sure and owner.stage == TENTATIVE and not _may_be_ghost(state, owner):
            _confirm(state, owner)


@part
def _share(state: State, owner: Identity, place: np.ndarray) -> bool:
    """Tell whether the peak may be two tracks' at once. It then lies between them, so both coast, and can cross."""
    if owner.stage != CONFIRMED or owner.resting:
        return False
    reach, is_shared = state.merging + 2 * distance(place, owner.motion.predicted), False
    for slot in range(state.slots_used):
        other = state.known[slot]
        is_unheard = other.stage == CONFIRMED and not other.resting and not other.has_peak
        is_near = is_unheard and distance(place, other.motion.predicted) < reach
        if is_near and identity.pass_each_other(owner, other, state.noise):
            identity.coast(other, state.time_s)
            is_shared = True
    if is_shared:
        identity.coast(owner, state.time_s)
        astray = distance(owner.motion.estimate, place)
        move(owner.motion.estimate, place, max(1 - state.merging / 2 / astray, 0.0))
    return is_shared


@part
def _may_be_ghost(state: State, new: Identity) -> bool:
    """Beside a source it may be an echo, which does not last. Between two that cross it is their beams' sum."""
    reach, is_brief, movers = 2 * state.gate, state.time_s - new.unbroken_since_s < MODEL.echo_s, 0
    for slot in range(state.slots_used):
        other = state.known[slot]
        gap = identity.gap(other, new) if other.stage == CONFIRMED else math.inf
        if is_brief and gap < reach:
            return True
        movers += other.moving and gap < reach + state.merging
    return movers > 1


@part
def _confirm(state: State, new: Identity) -> None:
    if state.numbers >= MOST_TRACKS:
        forgotten, least = 0, (math.inf, 0.0, 0)
        for slot in range(state.slots_used):
            other = state.known[slot]
            liveliness = 0.0 if other.resting else 1.0 + (other.heard_s == new.heard_s)
            if other.stage == CONFIRMED and (liveliness, other.sounded_s, other.source_id) < least:
                forgotten, least = slot, (liveliness, other.sounded_s, other.source_id)
        state.known[forgotten].stage, state.known[forgotten].active = FREE, False
    state.numbers += 1
    new.stage, new.source_id = CONFIRMED, state.numbers


@part
def _report(state: State, peaks: np.ndarray, report: np.ndarray) -> bool:
    """Return whether a track has lapsed."""
    for row in range(len(report)):
        for column in range(REPORT_COLUMNS):
            report[row, column] = 0
    for peak in peaks:
        if peak.owner >= 0:
            owner, out = state.known[peak.owner], report[peak.row]
            out[SERIAL], out[SOURCE_ID], out[IS_HEARD] = owner.serial, owner.source_id, owner.heard_s == state.time_s
            out[IS_STEADY], out[HAS_MOVED] = owner.steadiness.votes > 0, owner.has_moved
            if owner.stage == CONFIRMED and (out[IS_HEARD] or not owner.was_shown):
                out[IS_SHOWN] = owner.was_shown = owner.active = True
                owner.vector = peak.vector
    has_lapsed = False
    for slot in range(state.slots_used):
        if state.known[slot].active and state.time_s > state.known[slot].active_until_s:
            state.known[slot].active, has_lapsed = False, True
    return has_lapsed
