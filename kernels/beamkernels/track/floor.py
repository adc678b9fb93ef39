"""Who is speaking now. The speaker keeps the floor until they pause, or another is clearly louder."""

import math

import numpy as np

from beamkernels.track.identity import Identity
from beamkernels.track.places import dot
from beamkernels.track.tuning import SOUNDS
from beamkernels.vector.jit import part

_TAKING_OVER = 4.0  # 6 dB: a murmur of assent, or an echo, does not take the floor


@part
def _may_speak(source: Identity) -> bool:
    return source.active and source.steadiness.votes <= 0


@part
def next_speaker(known: np.ndarray, peaks: np.ndarray, speaker_id: int, step_s: float) -> int:
    """Return 0 for no one. The peaks' own levels count, which are free of each other's leakage."""
    kept = math.exp(-step_s / SOUNDS.syllable_s)  # of a track's power
    for source in known:
        source.power *= kept * _may_speak(source)
    for peak in peaks:
        nearest, highest = -1, -math.inf
        for slot in range(len(known)):
            if known[slot].active and dot(known[slot].vector, peak.vector) > highest:
                nearest, highest = slot, dot(known[slot].vector, peak.vector)
        if nearest >= 0 and _may_speak(known[nearest]):
            known[nearest].power += (1 - kept) * 10 ** (peak.own_db / 10)

    loudest_id, loudest, held = 0, -1.0, -1.0
    for source in known:
        if _may_speak(source) and source.power > loudest:
            loudest_id, loudest = source.source_id, source.power
        if _may_speak(source) and source.source_id == speaker_id:
            held = source.power
    return loudest_id if loudest > _TAKING_OVER * held else speaker_id
