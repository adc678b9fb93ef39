"""From waves to a verdict. Only a clear wave that contradicts the array can raise an alarm: poor sound cannot.

The work comes in short steps, between which a generator yields, so that a live stream never waits long.
"""

import itertools
from collections.abc import Generator, Iterable
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

import numpy as np

from beamscope.base.errors import InputError
from beamscope.check import repairs, sizes
from beamscope.check.fit import Arrivals, Fit
from beamscope.check.repairs import Repair
from beamscope.check.verdict import Finding, Verdict
from beamscope.frontend.health import may_have_moved, named_microphones
from beamscope.geometry.array import Array
from beamscope.geometry.limits import aperture_m

_Result = TypeVar("_Result")
Steps = Generator[None, None, _Result]

_COMMON_M, _COMMON_SHARE = 0.0015, 0.05  # of the aperture, if less: a real source's leads seldom differ so little
_PULLED_M = 0.006  # how far another sound, as loud, can pull those leads apart
_STRONG_SHARE = 0.1  # of the cells; the waves that echoes and tones fake are weaker
_MANY = 15  # microphones, whose fit bears out a simple repair even in a weak wave
_SEVERAL = 6  # the same, in a weak wave that leaves no doubt
_HOPELESS = 0.5  # and on which no echo brings the fit below this
_MOST = 0.5  # of the waves' strength, that must contradict the array to rule it out
_CLEAR_AGREEMENT = 0.7  # of a wave that rules it out with no repair to show
_NO_DOUBT = 0.85  # the agreement of a wave that every sound microphone hears
_DEAF_SHARE = 0.5  # of that
_SUSPECT_M = 0.012  # two leads that miss by more are worth a search for a swap
_SCATTER_M = 0.006  # a repair must fit as closely as a ruler measures
_SCATTER_SHARE = 0.005  # and this much of the aperture
_MARGIN = 4.0  # nats, odds of 50 to 1, by which a repair must beat an array that nothing contradicts
_SIMPLE = 6.5  # nats: one of some hundred repairs, such as a swap
_FAR_TOO_LONG = 3.0  # times the aperture: no mix-up of similar arrays explains such a delay

_COMMON = "noise that is common to all channels, as from a power supply, looks like a source"


def judge(array: Array, evidence: Arrivals, steady: bool, alive: np.ndarray) -> Steps[Verdict]:
    """`steady` says whether much of the sound kept its level; `alive`, which microphones have a signal at all."""
    verdict, evidence = _common_noise(array, evidence, steady)
    if not evidence.waves:
        return verdict
    given, evidence = yield from _fair_fit(array, evidence)
    first, hearing = evidence.waves[0], evidence.hearing(array)
    strong = max(wave.share for wave in evidence.waves) >= _STRONG_SHARE
    strong |= len(hearing.microphones) >= _MANY and given.score < _HOPELESS
    faint = first.agreement[evidence.rows(array)] < _DEAF_SHARE * first.typical
    deaf = evidence.microphones[faint | ~alive[evidence.microphones]]
    working = 1 - len(deaf) / len(evidence.microphones) if strong else 1
    verdict = replace(verdict, fit=given.score * working, sources=len(evidence.waves))

    if best := (yield from _best(sizes.smaller_units(array, hearing), hearing)):
        return _mended(replace(verdict, fit=0.0), array, *best)  # it fits only as from straight ahead
    misplaced = (given.against and strong) or may_have_moved(array, len(deaf))
    if misplaced and (best := (yield from _best(repairs.moved_channels(array, evidence), evidence))):
        return _mended(replace(verdict, moved=True), array, *best)
    if strong and first.typical >= _NO_DOUBT and len(deaf := deaf[alive[deaf]]):
        message = f"only noise on {named_microphones(array, deaf)}, and none of the sound that the others hear"
        verdict = replace(verdict, findings=(*verdict.findings, Finding.of("noisy", deaf, message)))

    borne_out = len(hearing.microphones) >= _MANY or (
        len(hearing.microphones) >= _SEVERAL and first.typical >= _NO_DOUBT
    )
    if not (strong or borne_out):
        return replace(verdict, sources=0) if given.against >= _MOST or len(given.inverted) else verdict
    if given.against or (np.abs(given.misses_m) > _SUSPECT_M).sum() >= 2:
        candidates = itertools.chain(
            sizes.housings(array, hearing),
            sizes.other_sizes(array, hearing),
            repairs.two_recorders(array, hearing),
            repairs.other_orders(array, hearing, given),
        )
        allowed = (
            repair for repair in candidates if strong or not repair.finding or len(repair.finding.microphones) == 2
        )
        if best := (yield from _best(allowed, hearing, given)):
            return _mended(verdict, array, *best)
    if given.against < _MOST or given.confirmed:
        return _mended(verdict, array, Repair(array, None, 0.0), given)
    if not strong or first.typical < _CLEAR_AGREEMENT:
        return replace(verdict, sources=0)
    return replace(verdict, findings=(*verdict.findings, _unexplained(array, hearing)))


def _common_noise(array: Array, evidence: Arrivals, steady: bool) -> tuple[Verdict, Arrivals]:
    """Notice steady sound that has no delays at all. Also return the evidence that is left to judge the array by."""
    rows = evidence.rows(array)
    is_solid = array.axes.kind == "solid"  # then such sound fits no direction, and would pass for a wrong unit
    within_m = min(_PULLED_M if is_solid else _COMMON_M, _COMMON_SHARE * aperture_m(array))
    common = [wave for wave in evidence.waves if np.ptp(wave.leads_m[rows][wave.heard[rows]]) < within_m]
    if is_solid:
        evidence = replace(evidence, waves=[wave for wave in evidence.waves if wave not in common])
    if not (steady and any(wave.share > _STRONG_SHARE for wave in common)):
        return Verdict(), evidence
    if array.best_view in ("line", "front"):  # these are aimed at their sources
        return Verdict(notes=(f"steady sound comes from straight ahead; {_COMMON} there too",)), evidence
    message = f"steady sound reaches all microphones at the same instant: {_COMMON} overhead"
    return Verdict(findings=(Finding.of("noisy", range(len(array)), message),)), evidence


def _fair_fit(array: Array, evidence: Arrivals) -> Steps[tuple[Fit, Arrivals]]:
    """Some channels may have followed an echo, so waves that contradict the array grow again from its own leads."""
    hearing = evidence.hearing(array)
    fit = Fit.of(array, hearing)
    if not fit.against:
        return fit, evidence
    waves, rows, signs = [], hearing.rows(array), np.sign(array.signed_gains[hearing.microphones])
    signs[np.isin(hearing.microphones, fit.inverted)] *= -1
    for wave, misses_m in zip(evidence.waves, fit.misses_m, strict=True):
        yield
        waves.append(evidence.cells.regrown(wave, rows, wave.leads_m[rows] - misses_m, signs))
    evidence = replace(evidence, waves=waves)
    return Fit.of(array, evidence.hearing(array)), evidence


def _best(
    candidates: Iterable[Repair], evidence: Arrivals, given: Fit | None = None
) -> Steps[tuple[Repair, Fit] | None]:
    """Return the likeliest of the repairs that no wave contradicts, if it is likelier than the array as `given`."""
    best, least = None, np.inf
    with suppress(InputError):  # a guess beyond what an array may be
        for repair in candidates:
            yield
            fit = Fit.of(repair.array, evidence, repair.housed)
            if not fit.against and fit.cost + repair.price < least and (not given or _convinces(repair, fit, given)):
                best, least = (repair, fit), fit.cost + repair.price
            yield
    return best


def _convinces(repair: Repair, fit: Fit, given: Fit) -> bool:
    if not repair.finding:
        return True
    if fit.least_scatter_m > _SCATTER_M + _SCATTER_SHARE * aperture_m(repair.array):
        return False
    if given.against >= _MOST / 2 and repair.price < _SIMPLE:  # a few microphones could never pay for it
        return True
    return fit.cost + repair.price + (0 if given.against else _MARGIN) < given.cost


def _mended(verdict: Verdict, array: Array, repair: Repair, fit: Fit) -> Verdict:
    """Add the repair's finding, and the polarities that its fit needed."""
    findings = [repair.finding] if repair.finding else []
    repaired = repair.array if repair.finding and repair.offered else None
    notes = verdict.notes
    if repaired and verdict.sources == 1:
        notes += ("the repair rests on sound from one direction; confirm it with sound from another",)
    if len(fit.inverted):
        base = repaired or array
        repaired = replace(base, invert=tuple(sorted(set(base.invert) ^ set((fit.inverted + 1).tolist()))))
        verb = "is" if len(fit.inverted) == 1 else "are"
        message = f"{named_microphones(base, fit.inverted)} {verb} inverted: the polarity is opposite to the others'"
        findings.append(Finding.of("inverted", fit.inverted, message))
    in_housing = not repair.finding and (repair.housed or repair.array is not array)
    score = fit.score if in_housing else verdict.fit
    return replace(verdict, fit=score, findings=(*verdict.findings, *findings), repaired=repaired, notes=notes)


def _unexplained(array: Array, evidence: Arrivals) -> Finding:
    size_m, longest_m = aperture_m(array), sizes.longest_lead_m(array, evidence)
    leads_m = evidence.leads_m(array, evidence.waves[0])
    few = len(leads_m) <= len(array.axes.span) + 1
    if longest_m > _FAR_TOO_LONG * size_m or (longest_m > size_m and few) or np.diff(np.sort(leads_m)).max() > size_m:
        strays = evidence.microphones[repairs.outside_largest_group(leads_m, size_m)]
        excess_s = (longest_m - size_m) / array.speed_of_sound
        return repairs.out_of_step(array, strays if len(strays) else evidence.microphones, excess_s)
    clue = ", and its delays are longer than the array allows" if longest_m > sizes.HOUSING * size_m else ""
    message = (
        f"the sound does not fit this array{clue}: it may be another array, or have wrong positions or "
        "channels in another order, so directions are likely to be false"
    )
    return Finding.of("mismatch", (), message)
