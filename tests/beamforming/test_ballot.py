"""Each rule by which a second peak of `votes` is refused, on a made-up spectrum."""

from types import SimpleNamespace

import numpy as np
import pytest

from beamscope.doa.ballot import Ballot
from beamscope.doa.estimator import Field
from support.fields import ring, vector


def is_second_source(direction=(120, 20), height=0.4, floor=0.0, votes=50, size=0.5, coherent=False):
    axes, peaks = ring(4, 0.06).axes, np.array([vector((0, 20)), vector(direction)])

    def toward(vectors):
        return floor + np.exp(-50 * np.sum((vectors[:, None] - peaks) ** 2, axis=2)) @ [1, height]

    field = Field(toward(np.vstack([peaks, axes.spread_evenly(200)])), toward)
    residual = SimpleNamespace(is_source=lambda index: coherent, take_out=lambda vector: None)
    ballot = Ballot(axes, field, peaks, np.full(2, votes * size), np.full(2, size), residual)
    assert ballot.is_source(0) == coherent  # the first source needs only that
    ballot.take_out(peaks[0])
    return ballot.is_source(1)


@pytest.mark.parametrize(
    ("refused", "mended"),
    [
        ({"height": 0.1}, {"height": 0.2}),
        ({"floor": 0.3}, {"floor": 0.1}),
        ({"votes": 10}, {"votes": 14}),
        ({"size": 0.02}, {"coherent": True}),
        ({"direction": (13, 20), "height": 0.9}, {"direction": (25, 20)}),
        ({"direction": (355, 65)}, {"height": 0.6}),
    ],
    ids=["low", "in clutter", "few votes", "steady", "shoulder", "echo"],
)
def test_a_second_peak(refused, mended):
    assert not is_second_source(**refused)
    assert is_second_source(**refused | mended)
