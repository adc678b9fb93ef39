"""Other people's measurements, from a folder with a cases.json."""

import json

import numpy as np
import soundfile
from scipy.optimize import linear_sum_assignment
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


def errors_of_found_deg(array, directions_deg, truth_deg):
    """Pair angles or azimuths with the truth. Found is within 5° on a line of three or more, and otherwise 10°."""
    limit_deg = 5 if array.axes.kind == "line" and len(array) > 2 else 10
    turns_deg = turn_deg(np.reshape(directions_deg, (-1, 1)), np.array(truth_deg))
    paired = turns_deg[linear_sum_assignment(np.minimum(turns_deg, 2 * limit_deg))]
    return paired[paired <= limit_deg].tolist()
