"""The detector: the probability that a candidate is a real source.

Its numbers are fitted to simulated scenes by `benchmarks/fitting`, which writes detector.json.
"""

import json
from functools import cache
from pathlib import Path

import numpy as np

from beamkernels.doa.features import INPUTS
from beamkernels.doa.network import WIDEST, Network
from beamkernels.vector.jit import LANES, aligned

PATH = Path(__file__).with_name("detector.json")


@cache
def detector() -> Network:
    stored = json.loads(PATH.read_text(encoding="utf-8"))
    assert stored["inputs"] == INPUTS, "the features have changed since the detector was fitted"
    ranges, *layers = (np.array(stored[name], np.float32) for name in Network._fields)
    assert max(max(layer.shape[1:]) for layer in layers) <= WIDEST
    return Network(ranges, *(aligned(layer, layer.shape[2] + -layer.shape[2] % LANES) for layer in layers))
