"""All of the check's tuning. `scripts/benchmark check` shows what a change does."""

from typing import NamedTuple


class Bins(NamedTuple):
    frame_s: tuple[float, float] = (0.032, 0.128)  # the usual and the longest
    crossings: int = 8  # a frame lasts this many times as long as sound takes to cross the array
    first: int = 8  # about 250 Hz; below lie hum and room modes
    top_hz: float = 7000.0  # above, a few millimetres and a board's own shadow spoil the phases
    bands: int = 8  # an even spread tells a delay from an inversion
    per_band: int = 6
    leakage: float = 1e-6  # of the loudest bin's power; fainter bins may only repeat its phases
    steady_ratio: float = 4.0  # between frames; speech swings by more within a syllable


class Sampling(NamedTuple):
    probe_s: float = 0.1  # between probes of the levels; twice this while the array fits and no channel is in doubt
    probe_size: int = 128
    segment_frames: int = 11
    first_segments: int = 8  # before the first judgement: under two seconds
    kept_segments: int = 24  # in a stream; also the token bucket's size, and the most between judgements
    refill_s: tuple[float, float] = (3.0, 20.0)  # for a token, before and after the array is found to fit
    gap_s: float = 1.0  # between segments after a judgement, so that they reach the next talker too
    floor_rise: float = 1.05  # of the noise floor, in each probe
    excerpt_s: float = 3.0  # in which offsets between recorders are sought


class Gcc(NamedTuple):
    most_waves: int = 4
    rounds: int = 3
    oversampling: int = 6  # at least this many lags in the shortest wavelength
    lobe_bins: int = 3  # neighbouring bins are not independent evidence
    chance: float = 2.6  # a peak times the root of the independent frequencies, as noise reaches it
    clear: float = 3.1  # the same, for a wave to count
    least_peak: float = 0.55  # below this, echoes are as strong as the direct sound
    heard: float = 0.7  # of the median peak, for a channel to join the beam and be judged
    least_left: float = 0.15  # of the weight, for another wave to be sought, and to be new
    rival: float = 0.7  # of a peak: the most for another peak
    trough: float = 0.85  # and for the trough beside it
    clear_offset: float = 12.0  # times a long GCC's RMS; chance reaches 5


class Geometry(NamedTuple):
    precision_m: float = 0.001  # a closer fit than this is luck
    slack_m: float = 0.006  # what a ruler misses
    slack_share: float = 0.005  # of the aperture, on top
    outlier_m: float = 0.015  # beyond this a TDOA is more likely wrong than imprecise
    nearest_m: float = 0.12  # of a source to a small array
    stretch: tuple[float, float] = (0.95, 1.1)  # of all TDOAs: the speed of sound varies, and a board is in its way
    most_stretch: tuple[float, float] = (1.25, 1.5)  # in a housing; around a head, with up to four microphones
    shadow_db: float = 4.0  # a fall in level across the array that shows a body
    large_m: tuple[float, float] = (2.0, 6.0)  # apertures from which a wrong unit is likelier than sound from ahead


class Proof(NamedTuple):
    strong_share: float = 0.1  # of the bins' weight; the waves that echoes and tones fake are weaker
    many: int = 15  # microphones, on which a weak wave can rule an array out too
    freedom: int = 3  # TDOAs beyond those that a direction can always match, for a fit to confirm an array
    witness: float = 0.82  # of the median peak; a wiring fault lowers none, but a second wave does
    one_loses: float = 0.6  # of its peak, if one microphone is to contradict the array
    all_lose: float = 0.15  # the same for the mean of all
    clear_peak: float = 0.7  # of a wave that rules the array out with no repair to show
    sure_peak: float = 0.85  # of a wave that every sound microphone hears
    number_nats: float = 4.0  # the price of a free number, of which fifty values can be told apart
    simple_nats: float = 6.5  # that of one of some hundred repairs, such as a swap


class Noise(NamedTuple):
    loud: float = 10.0  # a ratio of powers that stands out; its square is beyond doubt
    in_step: float = 0.6  # of the median microphone's
    coherence: tuple[float, float, float] = (0.25, 0.5, 0.8)  # MSC: noise's most, a sound channel's least, a sound's
    least_bins: int = 12  # in which the neighbours must share a sound
    strikes: int = 4  # segments of noise that convict; a loud one counts twice
    forget_s: float = 1.5


BINS, SAMPLING, GCC, GEOMETRY, PROOF, NOISE = Bins(), Sampling(), Gcc(), Geometry(), Proof(), Noise()
TINY = 1e-30  # against dividing by zero in silence
