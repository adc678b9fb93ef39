import numpy as np
import pytest

import beamkernels
from beamscope.array_files.presets import preset_names
from beamscope.geometry import shapes
from beamscope.geometry.array import Array
from beamscope.geometry.limits import default_band_hz
from beamscope.pipeline.stream import Pipeline
from beamscope.plan.settings import Settings
from beamscope.study.beams import compare, worst
from beamscope.study.layouts import layouts_of
from beamscope.study.matrices import entry_text

CLOUD = Array(np.random.default_rng(1).uniform(-0.2, 0.2, (24, 3)))


def beams_of(array, frequency_hz, **options):
    return compare(layouts_of(array, frequency_hz)[0], frequency_hz, **options)


def test_patterns_are_what_the_kernel_makes_of_plane_waves():
    slots = np.array([0, 7, 1, 4, 12, 9])  # gapped, and out of order
    comparison = beams_of(Array(0.03 * slots), 4000)
    angles = comparison.layout.cut.angles_deg
    waves = np.zeros((len(angles), 32), complex)
    waves[:, slots] = np.exp(2j * np.pi * 4000 / 343 * np.outer(np.sin(np.radians(angles)), 0.03 * slots))
    energies = np.sum(np.abs(beamkernels.matrix()[:, slots]) ** 2, axis=1)
    np.testing.assert_allclose(
        comparison.approx.power.T, np.abs(beamkernels.adft32(waves)) ** 2 / energies / 6, atol=1e-9
    )
    np.testing.assert_allclose(comparison.exact.power.T, np.abs(np.fft.fft(waves)) ** 2 / 36, atol=1e-9)


@pytest.mark.parametrize("array", [Array([0, 0.03, 0.09, 0.12, 0.27]), shapes.line(48, 0.03)], ids=["gapped", "long"])
def test_patterns_are_the_beams_that_the_analysis_forms(array):
    samples = np.sin(2 * np.pi * 3000 * (np.arange(24000)[:, None] / 48000 + array.positions[:, 0] * 0.5 / 343))
    result = Pipeline(array, 48000, Settings(band=(2500, 3500), beam_frequency_hz=3000)).process(samples)[-1]
    comparison = compare(layouts_of(array, 3500)[0], 3000)
    column = np.abs(comparison.layout.cut.angles_deg - 30).argmin()
    formed, predicted = result.approx.beams / result.exact.beams, comparison.approx.power / comparison.exact.power
    loud = result.exact.beams > 0.01 * result.exact.beams.max()
    energies = (
        np.abs(beamkernels.matrix()) ** 2
    )  # the analysis scales by the whole row's energy, the bench by the part in use
    scales = energies[:, comparison.layout.slots].mean(axis=1) / energies.mean(axis=1)
    ratios = (formed / (scales * predicted[:, column]))[loud]
    common = ratios.mean() if len(array) > 32 else 1  # the transform across the sub-arrays has a gain of its own
    np.testing.assert_allclose(ratios, common, rtol=0.01)


def test_two_microphones_have_no_side_lobe():
    assert np.isnan(worst(beams_of(Array([0, 0.1]), 1715).approx.side_lobe_db))


def test_a_row_that_rounds_to_all_ones_points_at_broadside():
    comparison = beams_of(shapes.line(3, 0.04), 2000)  # row 1 starts 1, 1, 1
    assert comparison.looks_deg[1] == pytest.approx(np.degrees(np.arcsin(343 / (32 * 0.04 * 2000))))
    assert comparison.approx.pointing_error_deg[1] == pytest.approx(-comparison.looks_deg[1], abs=1e-3)


def test_grating_lobes_do_not_count_as_side_lobes():
    comparison = beams_of(Array.load("ula32"), 15000)
    np.testing.assert_allclose(comparison.exact.side_lobe_db, -13.23, atol=0.02)
    assert worst(comparison.approx.side_lobe_db) == pytest.approx(-11.03, abs=0.02)


@pytest.mark.parametrize("name", [*preset_names(), "cloud", "long"])
def test_exact_beams_look_where_they_should_and_rounding_loses_little(name):
    array = {"cloud": CLOUD, "long": shapes.line(80, 0.03)}.get(name) or Array.load(name)
    highest_hz = default_band_hz(array, 48000)[1]
    for layout in layouts_of(array, highest_hz):
        comparison = compare(layout, highest_hz)
        inner = np.abs(comparison.looks_deg) < 45
        assert np.abs(comparison.exact.pointing_error_deg[inner]).max() < 1  # microphones lie a little off their slots
        np.testing.assert_allclose(comparison.exact.gain_loss_db[inner], 0, atol=1e-9)
        assert 0.05 < worst(comparison.approx.gain_loss_db) < 0.8


def test_an_array_on_no_lattice_gets_rounded_weights_and_says_so():
    comparison = beams_of(CLOUD, 3000)
    assert "no transform runs" in comparison.layout.note
    assert comparison.looks_deg[16] == 0
    wave = np.exp(2j * np.pi * 3000 / 343 * CLOUD.centred_m[:, 0])
    gain = np.abs(np.vdot(np.round(wave), wave)) ** 2 / np.sum(np.abs(np.round(wave)) ** 2)
    assert comparison.approx.gain_loss_db[16] == pytest.approx(10 * np.log10(24 / gain))


def test_finer_rounding_loses_less():
    losses = [worst(beams_of(Array.load("ula32"), 5000, expansion=each).approx.gain_loss_db) for each in (0.6, 1, 2.4)]
    assert losses[0] > losses[1] > losses[2] > 0


def test_entries_are_written_as_in_the_paper():
    assert [entry_text(each) for each in (0, -1, 1j, -1j, 1 - 1j, -1 + 2j)] == ["0", "−1", "j", "−j", "1−j", "−1+2j"]
