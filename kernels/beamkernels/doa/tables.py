"""The tables that the kernels of the search share."""

from typing import NamedTuple

import numpy as np

# Rows of `Scan.points`. They are listed from the centre outward; SPREAD is the rms extent of those up to each.
X, Y, Z, SQUARED_RADIUS, SPREAD = range(5)
# Rows of `Scan.grid`, after X, Y and Z, which are direction cosines. TILT decides between two like peaks.
INVERSE_RANGE, TILT = 3, 4
# Columns of `Pool.candidates`, after those four: the rms metres by which its wavefront departs from a plane, its
# gain, the mean gain of all directions when it was chosen, and the one of them at which it was.
CURVE_M, GAIN, CHANCE_GAIN, PEAK = range(4, 8)
# Then the search's report: its probability, those of its features that a list of sources needs, and its unit vector.
PROBABILITY, FRESH_SHARE, MEAN_PER_M, BANDWIDTH, CURVE = range(8, 13)
VECTOR, CANDIDATE_COLUMNS = 13, 16
LIKELY = 0.5  # the probability from which a candidate is a source

# Rows of `Pool.bins`. What the bin is: 1 / λ; its frame; the weight and the power that it stands for; its onset
# weight; 1 for a subspace component; and 1 if it is of the latest update.
WAVES_PER_M, FRAME, WEIGHT, POWER, ONSET, HIDDEN, FRESH = range(7)
# The logarithms of its own power, and of its whole frame's.
LEVEL, FRAME_LEVEL = range(7, 9)
# Its rounded weights' common phase; the rms radians that an inverse range of 1 bends its wave; its beam power toward
# sound that reaches all microphones in phase.
DITHER, BEND, IN_PHASE = range(9, 12)
# Its log-likelihood for a beam power p is HEIGHT + SHARPNESS · (p − BEST), or FLOOR with no source. EXPLAINED is the
# highest near the candidates so far, and CONTESTED also takes in the last search's sources that are yet to come.
HEIGHT, SHARPNESS, BEST, FLOOR, EXPLAINED, CONTESTED = range(12, 18)
COHERENCE, UNEVENNESS, WOBBLE = range(18, 21)  # as `sampling` has them; the last two are roots
RECENCY, BIN_ROWS = 21, 22  # the share of its weight that has not yet faded
SCRATCH_ROWS = 6
OWN_NATS = 2.0  # a bin that gains this much is wholly a candidate's own


class Limits(NamedTuple):
    """All are floats, which keeps the kernels to one signature."""

    step: float  # between the grid's directions, in their cosines
    cover: float  # a source explains the bins within this of it
    dimensions: float  # of the array: 1, 2 or 3
    nearest: float  # the inverse range of the nearest source that is expected; 0 if no range is sought
    top_bend: float  # BEND at the top of the band
    inverse_plane: float  # 1 over the distance of the plane that holds the sources; 0 if there is none
    core_reach_m: float  # a microphone is in the array's core while radius² / λ is within this
    core_count: float  # and so are this many at least
    lowest_per_m: float  # 1 / λ at the band's edges
    highest_per_m: float


class Scan(NamedTuple):
    """What is fixed for one side."""

    kind: int  # how its beams are formed: see `bin_beams`
    microphones: int
    order: np.ndarray  # which of a bin's values belongs to each point
    points: np.ndarray  # (5, points)
    grid: np.ndarray  # (5, directions)
    mirror: int  # directions from here on are opposite to those from 0 on, and have no paths; 0 if none are
    paths_m: np.ndarray  # (vectors of directions, points, LANES): how much nearer each point is than the centre
    runs: np.ndarray  # (runs + 1,): see `runs.find_runs`. Empty, each point is steered by itself
    places: np.ndarray  # the inverse of `order`
    axes: np.ndarray  # (4, 3): the unit vectors along which the cosines lie, and the one out of the array's plane
    limits: Limits


class Pool(NamedTuple):
    """A ring of the latest bins, and the candidates that explain them."""

    values: np.ndarray  # (2 × points, bins): real and imaginary rows in turn
    bins: np.ndarray  # (BIN_ROWS, bins)
    log_likelihoods: np.ndarray  # (bins, directions), below each bin's HEIGHT
    candidates: np.ndarray  # (candidates, CANDIDATE_COLUMNS)
    hints: np.ndarray  # (candidates, 4): places to start from
    fits: np.ndarray  # (candidates, bins): the beam powers toward them
    gains: np.ndarray  # (candidates, bins): by how much each raises EXPLAINED
    map: np.ndarray  # (2, directions): the gain of each as the first candidate, and as the next
    # The rest is scratch.
    scratch: np.ndarray  # (SCRATCH_ROWS, any): a row has room for all bins, and two vectors more
    lists: np.ndarray  # uint32 (2, any): a row lists bins or directions
    awaited: np.ndarray  # rows of `candidates`: the last search's sources that this one has yet to come to
    lanes: np.ndarray  # four vectors for each point
    work: np.ndarray  # (refining.WORK_ROWS, points)
    system: np.ndarray  # float64 (4, 6)
