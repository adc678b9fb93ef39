"""One analysis in a process of its own, so that another version of Beamscope can take turns with this one.

Arguments: a file of samples, the array's file, the sample rate and the estimator. For each line of input it analyses
all samples, 1024 at a time, and prints the seconds taken, the number of updates, the last one's sources and the
megabytes held.
"""

import sys
import time

import numpy as np
import psutil

import beamscope

_BLOCK = 1024

samples_file, array_file, rate, estimator = sys.argv[1:]
samples, array = np.load(samples_file), beamscope.Array.load(array_file)
options = {} if estimator == "default" else {"estimator": estimator}
analyzer = beamscope.Analyzer(array, int(rate), **options)

for _ in sys.stdin:
    start, updates = time.perf_counter(), 0
    for first in range(0, len(samples), _BLOCK):
        for result in analyzer.process(samples[first : first + _BLOCK]):
            updates, sources = updates + 1, len(result.approx.sources)
    print(time.perf_counter() - start, updates, sources, psutil.Process().memory_info().rss / 1e6, flush=True)
