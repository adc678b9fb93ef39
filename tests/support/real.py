"""Other people's measurements, from a folder with a cases.json."""

import json

import numpy as np
import soundfile
from scipy.signal import fftconvolve

from beamscope import Array


def real_cases(folder, prefix=""):
    """Yield each case's description, array, samples and rate. Impulse responses are convolved with noise."""
    listed = json.loads((folder / "cases.json").read_text())
    for case in listed["cases"] if isinstance(listed, dict) else listed:
        if case["files"][0].startswith(prefix):
            parts, rates = zip(*(soundfile.read(folder / name, always_2d=True) for name in case["files"]), strict=True)
            samples = np.hstack(parts)
            if case["kind"] == "impulse response":
                noise = np.random.default_rng(0).standard_normal((2 * rates[0], 1))
                samples = fftconvolve(samples, noise, axes=0)[: len(noise)]
            yield case, Array.load(folder / case["array"]), samples / np.abs(samples).max() / 2, rates[0]


def true_angles_deg(case):
    """Angles on a line, else azimuths."""
    return [truth.get("angle_deg", truth.get("azimuth_deg")) for truth in case["truth"]]


def turn_deg(one, other):
    return abs((one - other + 180) % 360 - 180)
