"""Checking an array against a whole recording, thoroughly."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from beamscope.check.stream import ArrayCheck
from beamscope.check.verdict import Finding, Verdict
from beamscope.frontend.frames import as_samples
from beamscope.frontend.health import ChannelHealth
from beamscope.geometry.array import Array
from beamscope.geometry.limits import array_warnings, channel_warnings, device_warnings
from beamscope.plan.plan import kept_microphones

_FINDINGS = ("dead", "duplicated", "non-finite")  # faults that leave a channel with none of its microphone's sound


def check_recording(
    blocks: Iterable[np.ndarray], array: Array, sample_rate: float, left_out: tuple[int, ...] = (), start_s: float = 0.0
) -> tuple[Verdict, list[str]]:
    """Return the verdict, with the channels' own faults among its findings, and warnings of what is no such fault."""
    kept_microphones(array, left_out)
    check, health = ArrayCheck(array, sample_rate, left_out, thorough=True), ChannelHealth(array, sample_rate, left_out)
    check.restart(start_s)
    channel_count = 0
    for block in map(as_samples, blocks):
        channel_count = block.shape[1]
        check.feed(block)
        health.feed(block)
    verdict, findings, warnings = check.finish(), list[Finding](), list[str]()
    for trouble in health.overall_troubles():
        if verdict.explains(trouble):
            continue
        if trouble.fault in _FINDINGS:
            findings.append(Finding.of("noisy", trouble.microphones, trouble.warning))
        elif trouble.fault == "moved":
            findings.append(Finding.of("order", (), trouble.warning))
        else:
            warnings.append(trouble.warning)
    if other_device := device_warnings(array, channel_count):
        findings += [Finding.of("mismatch", (), warning) for warning in other_device]
    elif not verdict.moved:
        warnings += channel_warnings(array, channel_count)
    if not verdict.has("scale"):
        warnings += array_warnings(array)
    return replace(verdict, findings=(*findings, *verdict.findings)), warnings
