"""From waves to a verdict. Only a clear wave that contradicts the array can raise an alarm: poor sound cannot.

Of the repairs, that with the least description length wins: its TDOAs' negative log-likelihood plus its price
(Rissanen, "Modeling by shortest data description", 1978). Generators yield between steps, so a stream never waits long.
"""

import itertools
from collections.abc import Generator, Iterable
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

import numpy as np

from beamscope.base.errors import InputError
from beamscope.check import repairs
from beamscope.check.fit import Arrivals, Fit, slack_m
from beamscope.check.repairs import Repair
from beamscope.check.tuning import GEOMETRY, PROOF
from beamscope.check.verdict import Finding, Verdict
from beamscope.frontend.health import may_have_moved, named_microphones
from beamscope.geometry.array import Array
from beamscope.geometry.limits import aperture_m

_Result = TypeVar("_Result")
Steps = Generator[None, None, _Result]


def judge(array: Array, arrivals: Arrivals, steady: bool) -> Steps[Verdict]:
    """`steady` says whether much of the sound kept its level."""
    if heard := arrivals.heard_waves(array):
        common, arrivals = _common_mode(array, replace(arrivals, waves=heard), steady)
        verdict = (yield from _of_geometry(array, arrivals)) if arrivals.waves else Verdict()
    else:
        common, verdict = Verdict(), (yield from _elsewhere(array, arrivals))
    notes = common.notes + _caveats(array, arrivals, verdict)
    return replace(verdict, findings=common.findings + verdict.findings, notes=notes, common_mode=common.common_mode)


def _of_geometry(array: Array, arrivals: Arrivals) -> Steps[Verdict]:
    first, channels, hearing = arrivals.waves[0], arrivals.channels(array), arrivals.hearing(array)
    given = Fit.of(array, hearing)
    strong = max(wave.share for wave in arrivals.waves) >= PROOF.strong_share
    strong |= len(hearing.microphones) >= PROOF.many and given.score < 0.5  # no echo spoils so many so much
    dead = ~arrivals.alive[channels]
    deaf = (first.peaks[channels] < first.median_peak / 2) & ~np.isin(channels, first.shadowed) & ~dead
    working = 1 - np.mean(dead | deaf) if strong else 1
    verdict = Verdict(fit=float(given.score * working), sources=len(arrivals.waves))

    if best := (yield from _best(repairs.smaller_units(array, hearing), hearing)):
        return _mended(replace(verdict, fit=0.0), array, *best)  # it fits only as from straight ahead
    misplaced = (given.against and strong) or may_have_moved(array, np.sum(dead | deaf))
    if misplaced and (best := (yield from _best(repairs.other_channels(array, arrivals), arrivals))):
        return _mended(replace(verdict, moved=True), array, *best)
    if strong and first.median_peak >= PROOF.sure_peak and len(noisy := arrivals.microphones[deaf]):
        message = f"only noise on {named_microphones(array, noisy)}, and none of the sound that the others hear"
        verdict = replace(verdict, findings=(Finding.of("noisy", noisy, message),))

    # Echoes can fake a weak wave, but not one that a simple change makes fit with TDOAs to spare.
    borne_out = len(hearing.microphones) > len(array.axes.span) + PROOF.freedom
    if not (strong or borne_out):
        return replace(verdict, sources=0) if given.against >= 0.5 or len(given.inverted) else verdict
    if given.against or np.sum(np.abs(given.residuals_m) > 2 * GEOMETRY.slack_m) >= 2:
        candidates = itertools.chain(
            repairs.housings(array, hearing),
            repairs.other_sizes(array, hearing),
            repairs.two_recorders(array, hearing),
            repairs.other_orders(array, hearing, given),
        )
        allowed = (each for each in candidates if strong or not each.finding or len(each.finding.microphones) == 2)
        if best := (yield from _best(allowed, hearing, given)):
            return _mended(verdict, array, *best)
    if given.against < 0.5 or given.confirmed:
        return _mended(verdict, array, Repair(array, None, 0.0), given)
    finding = _unexplained(array, hearing)
    could_be_a_blend = finding.kind == "mismatch" and not borne_out  # of two sources, on a few microphones
    if not strong or first.median_peak < (PROOF.sure_peak if could_be_a_blend else PROOF.clear_peak):
        return replace(verdict, sources=0)
    return replace(verdict, findings=(*verdict.findings, finding))


def _elsewhere(array: Array, arrivals: Arrivals) -> Steps[Verdict]:
    """Judge sound that only other channels than the array's hear."""
    verdict = Verdict(sources=len(arrivals.waves), moved=True)
    if best := (yield from _best(repairs.other_channels(array, arrivals), arrivals)):
        return _mended(verdict, array, *best)
    sounding = np.flatnonzero(arrivals.waves[0].heard)
    if len(sounding) < len(array):  # such as a board's playback
        return Verdict()
    return replace(verdict, findings=(repairs.in_channels(array, sounding, "set its channels"),))


def _common_mode(array: Array, arrivals: Arrivals, steady: bool) -> tuple[Verdict, Arrivals]:
    """Notice steady sound with no TDOAs at all. Also return what is left to judge the array by."""
    channels, is_solid = arrivals.channels(array), array.axes.kind == "solid"
    # On a solid array it fits no direction, so it can be told even when another sound pulls at its TDOAs.
    within_m = min(GEOMETRY.slack_m / (1 if is_solid else 4), aperture_m(array) / 20)
    common = [wave for wave in arrivals.waves if np.ptp(wave.tdoas_m[channels][wave.heard[channels]]) < within_m]
    if is_solid:  # or it would pass for a wrong unit
        arrivals = replace(arrivals, waves=[wave for wave in arrivals.waves if wave not in common])
    if not (steady and any(wave.share > PROOF.strong_share for wave in common)):
        return Verdict(), arrivals
    cause = "noise common to all channels, as from a power supply"
    if array.best_view in ("line", "front"):  # these are aimed at their sources
        message = f"the steady sound from straight ahead may be {cause}, which looks the same"
        return Verdict(notes=(message,)), arrivals
    effect = "comes from no direction" if is_solid else "looks like a source overhead"
    message = f"steady sound reaches all microphones at the same instant: {cause}, {effect}"
    return Verdict(findings=(Finding.of("noisy", range(len(array)), message),), common_mode=True), arrivals


def _caveats(array: Array, arrivals: Arrivals, verdict: Verdict) -> tuple[str, ...]:
    """Waves with nearly the same TDOAs count as one direction."""
    if not verdict.sources or (verdict.findings and not verdict.repaired):
        return ()
    first, channels = arrivals.waves[0], arrivals.channels(verdict.repaired or array)
    for wave in arrivals.waves[1:]:
        differences_m = (wave.tdoas_m - first.tdoas_m)[channels][(wave.heard & first.heard)[channels]]
        if len(differences_m) and np.ptp(differences_m) > 2 * GEOMETRY.slack_m:
            return ()
    claim = "the repair" if verdict.repaired else "a fit"
    return (
        f"all the sound came from one direction, which is weak proof of {claim}: wrong positions or a wrong order "
        "can suit one direction; confirm it with sound from another",
    )


def _best(
    candidates: Iterable[Repair], arrivals: Arrivals, given: Fit | None = None
) -> Steps[tuple[Repair, Fit] | None]:
    """Return the likeliest of the repairs that no wave contradicts, if it is likelier than the array as `given`."""
    best, least = None, np.inf
    with suppress(InputError):  # a guess beyond what an array may be
        for repair in candidates:
            yield
            fit = Fit.of(repair.array, arrivals, repair.housed)
            if not fit.against and fit.cost + repair.price < least and (not given or _convinces(repair, fit, given)):
                best, least = (repair, fit), fit.cost + repair.price
            yield
    return best


def _convinces(repair: Repair, fit: Fit, given: Fit) -> bool:
    if not repair.finding:
        return True
    if fit.least_scatter_m > slack_m(repair.array):
        return False
    if given.against >= 0.25 and repair.price < PROOF.simple_nats:  # a few microphones could never pay for it
        return True
    margin = 0 if given.against else PROOF.number_nats
    return fit.cost + repair.price + margin < given.cost


def _mended(verdict: Verdict, array: Array, repair: Repair, fit: Fit) -> Verdict:
    """Add the repair's finding, and the polarities that its fit needed."""
    findings = [repair.finding] if repair.finding else []
    repaired = repair.array if repair.finding and repair.offered else None
    if len(fit.inverted):
        base = repaired or array
        repaired = replace(base, invert=tuple(sorted(set(base.invert) ^ set((fit.inverted + 1).tolist()))))
        verb = "is" if len(fit.inverted) == 1 else "are"
        message = f"{named_microphones(base, fit.inverted)} {verb} inverted: the polarity is opposite to the others'"
        findings.append(Finding.of("inverted", fit.inverted, message))
    in_housing = not repair.finding and (repair.housed or repair.array is not array)
    score = fit.score if in_housing else verdict.fit
    return replace(verdict, fit=score, findings=(*verdict.findings, *findings), repaired=repaired)


def _unexplained(array: Array, arrivals: Arrivals) -> Finding:
    size_m, longest_m = aperture_m(array), repairs.longest_tdoa_m(array, arrivals)
    tdoas_m = arrivals.tdoas_m(array, arrivals.waves[0])
    few = len(tdoas_m) <= len(array.axes.span) + 1
    in_two_groups = np.diff(np.sort(tdoas_m)).max() > size_m
    if in_two_groups or longest_m > (1 if few else 3) * size_m:  # no mix-up of similar arrays explains that
        strays = arrivals.microphones[repairs.outside_largest_group(tdoas_m, size_m)]
        excess_s = (longest_m - size_m) / array.speed_of_sound
        return repairs.out_of_step(array, strays if len(strays) else arrivals.microphones, excess_s)
    clue = ", and its delays are longer than the array allows" * (longest_m > max(GEOMETRY.most_stretch) * size_m)
    message = (
        f"the sound does not fit this array{clue}: it may be another array, or have wrong positions or "
        "channels in another order, so directions are likely to be false"
    )
    return Finding.of("mismatch", (), message)
