"""On a lattice, every approximate beam comes out of the paper's codelet; raw, nothing else helps."""

import pytest

from beamkernels import codelets
from beamkernels.beamforming import lattice
from beamscope.doa.search import search
from beamscope.pipeline.stream import Pipeline
from beamscope.plan.settings import Settings
from support.fields import RATE, error_deg, grid, line, noises, summary


def mirrored(values):
    """The paper's algorithm, with beams k and −k swapped."""
    return [(a, None if b is None else -b) for a, b in codelets.approximate(values)]


@pytest.mark.parametrize(
    ("array", "direction", "mirror"),
    [(line(8), 25, -25), (grid(4, 4, 0.042), (60, 40), (240, 40))],
    ids=["line", "grid"],
)
def test_a_broken_codelet_turns_all_that_the_approximate_side_shows(array, direction, mirror, monkeypatch):
    samples = noises(array, direction, seconds=0.3)
    sound = summary(array, samples)
    compiled = lattice._powers_kernel  # a name of its own keeps the broken kernel apart in the cache
    monkeypatch.setattr(
        lattice, "_powers_kernel", lambda name, *rest: compiled(name.replace("approx", "broken"), *rest)
    )
    monkeypatch.setitem(codelets.CODELETS, "broken", mirrored)
    monkeypatch.setitem(codelets.CODELETS, "approx", mirrored)
    broken = summary(array, samples, source_count=1)
    assert error_deg(broken.approx.sources[0].direction, mirror) < 1
    assert error_deg(broken.grid.directions_deg[broken.grid.visible][broken.approx.spectrum.argmax()], mirror) < 3
    assert broken.approx.beams.argmax() != sound.exact.beams.argmax()
    assert error_deg(broken.exact.sources[0].direction, direction) < 0.2


@pytest.mark.parametrize("raw", [False, True])
def test_raw_takes_no_subspace_and_nothing_from_the_exact_side(raw, monkeypatch):
    used, build = set(), search.Search.__init__
    monkeypatch.setattr(search.Search, "__init__", lambda self, *args: used.add(args[1].side) or build(self, *args))
    pipeline = Pipeline(line(32), RATE, Settings(raw=raw, transforms=("approx",)))
    (source,) = pipeline.process(noises(line(32), 20, seconds=0.3))[-1].approx.sources
    assert source.angle_deg == pytest.approx(20, abs=0.5)
    assert used == ({"approx"} if raw else {"approx", "exact"})
    assert pipeline.chains["approx"].estimator.search._selector._tables.subspace.any() != raw
