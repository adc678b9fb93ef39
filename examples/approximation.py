"""What the approximation would cost on an array of your own, with and without compensation."""

import numpy as np

import beamscope

RATE = 48000
array = beamscope.Array([[0.035 * n, 0, 0] for n in range(8)])

leads_s = array.positions[:, 0] * np.sin(np.radians(25)) / array.speed_of_sound  # a simulated tone from 25°
samples = 0.1 * np.sin(2 * np.pi * 1500 * (np.arange(RATE // 2)[:, None] / RATE + leads_s))

for raw in (True, False):
    result = beamscope.analyze(samples, array, RATE, estimator="das", raw=raw)
    error_deg = result.approx.sources[0].angle_deg - result.exact.sources[0].angle_deg
    print(f"{'raw' if raw else 'compensated'}: the approximate side is {abs(error_deg):.2f}° from the exact one")
