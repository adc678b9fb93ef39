"""Fit the detector, and write it into the package.

A recording's candidates are judged partly by what the stream detected on its way. So a first round fits to streams
alone, and a second, which runs with that detector, fits to streams and whole recordings alike.
"""

import argparse
import json
import multiprocessing
from functools import partial
from pathlib import Path

import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured

from beamkernels.doa.features import INPUTS
from beamscope.doa.search.detector import PATH
from benchmarks.fitting.examples import TOLERANCE_DEG, Examples, examples_of_seed, voices_in
from benchmarks.fitting.member import fit_member

_MEMBERS = 6
_SOURCE_WEIGHT = 1.25  # in a whole recording: the scenes hold more bystanders and other traps than usual takes do
_FIRST_ROUND_SHARE = 0.1  # of the scenes


def collect(folder: Path, seeds: range) -> Examples:
    with multiprocessing.get_context("spawn").Pool() as workers:  # fresh ones read the latest detector
        parts = workers.map(partial(examples_of_seed, folder), seeds, chunksize=20)
    return Examples(*map(np.concatenate, zip(*parts, strict=True)))


def fit(examples: Examples) -> dict[str, np.ndarray]:
    """Return the fields of `Network`. Streams and whole recordings count alike, however many examples each gave."""
    features, misses_deg = (part[~np.isnan(examples.misses_deg)] for part in examples)
    inputs, whole = structured_to_unstructured(features[INPUTS]), features["whole"] > 0
    ranges = np.percentile(inputs, [0.05, 99.95], axis=0)
    inputs = inputs.clip(*ranges)
    means, deviations = inputs.mean(axis=0), np.maximum(inputs.std(axis=0), 0.2)
    weights = np.where(whole, np.count_nonzero(~whole) / max(whole.sum(), 1), 1)
    is_source = misses_deg <= TOLERANCE_DEG
    weights = weights * np.where(whole & is_source, _SOURCE_WEIGHT, 1)
    with multiprocessing.get_context("spawn").Pool() as workers:
        members = workers.map(partial(fit_member, (inputs - means) / deviations, is_source, weights), range(_MEMBERS))
    first, second, last = map(np.array, zip(*members, strict=True))
    first[:, -1] -= (means / deviations) @ first[:, :-1]  # so that it takes the features as they are
    first[:, :-1] /= deviations[:, None]
    return {"ranges": ranges, "first": first, "second": second, "last": last}


def write(network: dict[str, np.ndarray]) -> None:
    fields = {"inputs": INPUTS} | {name: values.astype(float).round(4).tolist() for name, values in network.items()}
    lines = [f"{json.dumps(name)}: {json.dumps(values, separators=(',', ':'))}" for name, values in fields.items()]
    PATH.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def undecided() -> dict[str, np.ndarray]:
    """Return a network that gives every candidate even odds."""
    shapes = {"ranges": (2, len(INPUTS)), "first": (1, len(INPUTS) + 1, 1), "second": (1, 2, 1), "last": (1, 2, 1)}
    return {name: np.zeros(shape) for name, shape in shapes.items()}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.fitting", description=__doc__)
    parser.add_argument("speech", type=Path, help="a folder of dry speech, in any sound files")
    parser.add_argument("--scenes", type=int, default=24000, help="how many to simulate (default: %(default)s)")
    args = parser.parse_args()
    if not voices_in(args.speech):
        parser.error(f"{args.speech} holds no sound files")
    write(undecided())
    first = collect(args.speech, range(round(_FIRST_ROUND_SHARE * args.scenes)))
    write(fit(Examples(*(part[first.features["whole"] == 0] for part in first))))
    write(fit(collect(args.speech, range(args.scenes))))
    print(f"Wrote {PATH}")


if __name__ == "__main__":
    main()
