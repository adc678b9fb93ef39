"""I/Q from the kernel to the commands. Waves follow the textbook, exp(+2πj·f·r·u/c), and not our simulator."""

import json
import tarfile
import tracemalloc
from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pytest
import sigmf

from beamkernels import matrix
from beamkernels.beamforming.integers import IntegerBeamPowers
from beamscope import Analyzer, Array, InputError, analyze
from beamscope.cli import main

CARRIER_HZ, RATE = 2.4e9, 1e6
WAVELENGTH_M = 299_792_458 / CARRIER_HZ
LINE = Array(np.arange(32) * WAVELENGTH_M / 2, wave="radio")
TUNED = replace(LINE, carrier_hz=CARRIER_HZ)


def gaussian(random, *shape):
    return (random.standard_normal(shape) + 1j * random.standard_normal(shape)) / np.sqrt(2)


def wave(array, direction):
    if np.ndim(direction):
        azimuth, elevation = np.radians(direction)
        toward = [np.cos(azimuth) * np.cos(elevation), np.sin(azimuth) * np.cos(elevation), np.sin(elevation)]
    else:
        toward = [np.sin(np.radians(direction)), 0, 0]
    return np.exp(2j * np.pi * array.positions @ toward / WAVELENGTH_M)


def capture(levels_db, count=2000, array=LINE, seed=0):
    """`levels_db` are by direction, over a noise of −40 dBFS."""
    random = np.random.default_rng(seed)
    samples = gaussian(random, count, len(array))
    for direction, level_db in levels_db.items():
        samples += gaussian(random, count, 1) * wave(array, direction) * 10 ** (level_db / 20)
    return samples / 100


def integers(samples, full_scale=32768):
    return np.rint(np.stack([samples.real, samples.imag], axis=-1) * full_scale).astype(np.int16)


def angles(side):
    return [source.direction[0] for source in side.sources]


def write_sigmf(folder, data, datatype="ci16_le", **changes):
    facts = {"core:datatype": datatype, "core:sample_rate": RATE, "core:num_channels": 32} | changes
    path = folder / "take.sigmf-meta"
    path.write_text(json.dumps({"global": facts, "captures": [{"core:sample_start": 0, "core:frequency": CARRIER_HZ}]}))
    path.with_suffix(".sigmf-data").write_bytes(data)
    return path


@pytest.mark.parametrize("peak", [1, 40, 511, 512, 4000, 32767])
def test_the_kernel_gives_the_papers_beams_and_never_wraps(peak):
    random, weights = np.random.default_rng(peak), np.exp(-1j * np.pi / 32 * np.outer([0, 1], np.arange(32)))
    fullest = (matrix() * weights[:, None]).reshape(64, 32).conj() * (1 + 1j)  # each fills one beam
    worst = np.stack([np.sign(fullest.real), np.sign(fullest.imag)], axis=-1) * peak
    quiet = random.integers(-1 - peak // 8, 1 + peak // 8, (200, 32, 2))
    samples = np.concatenate([quiet, worst, np.full((1, 32, 2), -peak - (peak == 32767)), quiet]).astype(np.int16)
    values = samples @ [1, 1j]
    expected = np.concatenate([(np.abs((values * row) @ matrix().T) ** 2).sum(axis=0) for row in weights])
    beams = IntegerBeamPowers(weights)(samples)
    np.testing.assert_allclose(beams, expected, rtol=0.01)  # a scaled part of about 300 is rounded
    np.testing.assert_allclose(beams[:32], expected[:32], rtol=1e-5 if peak <= 511 else 0.01)


@pytest.mark.parametrize("form", [integers, np.complex64])
@pytest.mark.parametrize("estimator", ["auto", "mvdr", "music"])
def test_both_sides_find_a_source_20_db_below_another(form, estimator):
    result = analyze(form(capture({21.3: 20, -34.6: 0})), LINE, RATE, carrier_hz=CARRIER_HZ, estimator=estimator)
    assert not result.warnings
    for side in result.sides.values():
        assert angles(side) == pytest.approx([21.3, -34.6], abs=0.1)
        assert [source.own_level_db for source in side.sources] == pytest.approx([-20, -40], abs=0.4)


def test_accuracy_and_count_at_100_snapshots():
    analyzer = Analyzer(TUNED, RATE, frames_per_update=100, averaging_s=0, transforms=["approx"])
    truths = np.random.default_rng(0).uniform(-60, 60, 60)

    def found(levels_db, seed):
        return angles(analyzer.process(integers(capture(levels_db, 100, seed=seed)))[0].approx)

    errors = [np.subtract(found({truth: 0}, seed), truth).item() for seed, truth in enumerate(truths)]
    assert np.sqrt(np.mean(np.square(errors))) < 0.12
    assert not any(found({}, seed) for seed in range(60))
    weak = np.degrees(np.arcsin(np.sin(np.radians(truths)) - np.sign(truths) / 4))
    pairs = [(found({a: 20, b: 0}, seed), [a, b]) for seed, (a, b) in enumerate(zip(truths, weak, strict=True))]
    assert sum(got == pytest.approx(truth, abs=1) for got, truth in pairs) >= 57


def test_a_spread_emitter_is_one_source():
    scatterers = dict.fromkeys(map(NormalDist(10, 7).inv_cdf, np.linspace(0.002, 0.998, 300)), -15)
    for side in analyze(capture(scatterers | {-40: 0}, 500), TUNED, RATE).sides.values():
        assert sorted(angles(side)) == [pytest.approx(-40, abs=0.2), pytest.approx(10, abs=2)]


RING = np.array([np.cos(np.arange(5) * 0.4 * np.pi), np.sin(np.arange(5) * 0.4 * np.pi)]).T * 0.35
GRID = np.argwhere(np.ones((4, 4))) / 2
CLOUD = np.random.default_rng(1).uniform(0, 1.2, (12, 3))


@pytest.mark.parametrize("wavelengths", [RING, GRID, CLOUD], ids=["ring", "grid", "cloud"])
def test_any_geometry(wavelengths):
    array = Array(wavelengths * WAVELENGTH_M, wave="radio", carrier_hz=CARRIER_HZ)
    for side in analyze(integers(capture({(130, 35): 15}, array=array)), array, RATE).sides.values():
        assert [source.direction for source in side.sources] == [pytest.approx((130, 35), abs=1)]


def test_a_sonar_is_the_same_with_a_speed_of_sound():
    sonar = Array(LINE.positions * 0.015 / WAVELENGTH_M, speed_of_sound=1500)
    assert angles(analyze(capture({-12: 10}), sonar, 2000, carrier_hz=1e5).approx) == pytest.approx([-12], abs=0.1)


@pytest.mark.parametrize("form", [integers, np.complex64])
def test_calibration_channels_and_a_mirrored_spectrum(form):
    random = np.random.default_rng(2)
    phases_deg, gains_db, order = random.uniform(-180, 180, 32), random.uniform(-3, 3, 32), random.permutation(33)
    samples = np.zeros((2000, 33), complex)
    samples[:, order[:32]] = capture({40: 15}) * np.exp(1j * np.radians(phases_deg)) / 10 ** (gains_db / 20)
    array = replace(TUNED, phases_deg=phases_deg, gains_db=gains_db, channels=order[:32] + 1)
    for side in analyze(form(samples.conj()), array, RATE, swap_iq=True, left_out=[7]).sides.values():
        assert angles(side) == pytest.approx([40], abs=0.05)
        assert side.sources[0].own_level_db == pytest.approx(-25, abs=0.3)
        assert side.total_level_db == pytest.approx(10 * np.log10(np.mean(np.abs(capture({40: 15})) ** 2)), abs=0.05)


def test_a_band_picks_one_emitter():
    tones = np.exp(2j * np.pi * np.outer(np.arange(8000), [0.2, -0.3])) * [0.01, 0.3]
    samples = capture({}, 8000) + tones @ [wave(LINE, 10), wave(LINE, -50)]
    side = analyze(integers(samples), TUNED, RATE, band=(CARRIER_HZ + 1.5e5, CARRIER_HZ + 2.5e5)).approx
    assert angles(side) == pytest.approx([10], abs=0.1)
    assert side.sources[0].own_level_db == pytest.approx(-40, abs=0.3)


def test_a_background_is_subtracted():
    side = analyze(capture({5: 10, 45: 10}), TUNED, RATE, background=capture({45: 10}, seed=1)).approx
    assert angles(side) == pytest.approx([5], abs=0.2)


@pytest.mark.parametrize("band", [None, (CARRIER_HZ, CARRIER_HZ + 4000)])
def test_a_stream_cut_anyhow_is_tracked(band):
    samples, whole, cut = integers(capture({25: 10}, 6500)), *(Analyzer(TUNED, 1e4, band=band) for _ in range(2))
    results = [result for block in np.array_split(samples, 37) for result in cut.process(block)]
    expected = whole.process(samples)
    assert [each.time_s for each in results] == pytest.approx([each.time_s for each in expected])
    np.testing.assert_allclose(results[-1].exact.spectrum, expected[-1].exact.spectrum, rtol=0.01)
    assert [track.direction[0] for track in results[-1].tracks] == pytest.approx([25], abs=0.2)


@pytest.mark.parametrize("directions", [[(40, 0)], [(40, 20), (40, 65)]], ids=["horizon", "one azimuth"])
def test_a_level_ring_tracks_each_emitter(directions):
    ring = Array(RING * WAVELENGTH_M, wave="radio", carrier_hz=CARRIER_HZ)
    last = Analyzer(ring, 1e4).process(capture(dict.fromkeys(directions, 15), 12_000, ring))[-1]
    found = sorted((track.direction for track in last.tracks), key=lambda each: each[1])
    assert found == [pytest.approx(each, abs=5) for each in directions]


def test_a_steady_scene_is_searched_again_when_a_faint_source_comes_or_goes():
    analyzer = Analyzer(TUNED, 4e4, averaging_s=0, transforms=["approx"])
    steady, joined = (integers(capture(levels_db, 4000)) for levels_db in ({20: 0}, {20: 0, -35: -18}))
    found = [angles(analyzer.process(block)[0].approx) for block in (steady, steady, joined, joined, steady)]
    assert found == [pytest.approx([20, -35][:count], abs=0.5) for count in (1, 1, 2, 2, 1)]


def test_memory_stays_flat_within_a_long_update():
    analyzer, block = Analyzer(TUNED, 1e9, transforms=["approx"]), integers(capture({0: 0}, 8000))
    analyzer.process(block)
    tracemalloc.start()
    for _ in range(100):
        analyzer.process(block)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < block.nbytes


def test_grating_lobes_get_a_warning():
    (warning,) = analyze(capture({0: 10}), LINE, RATE, carrier_hz=1.5 * CARRIER_HZ).warnings
    assert "grating lobes above 2400 MHz" in warning


def test_a_carrier_typed_in_megahertz_gets_a_warning():
    assert "carrier in hertz" in analyze(capture({0: 10}), LINE, RATE, carrier_hz=2400).warnings[0]


def test_an_antenna_arrays_facts_are_at_its_carrier(tmp_path, capsys):
    LINE.save(tmp_path / "line.toml")
    assert main(["arrays", str(tmp_path / "line.toml")]) == 0
    text = capsys.readouterr().out
    assert "2400 MHz" in text and "3.2°" in text  # 0.886 wavelengths over its length
    assert "microphone" not in text.lower()


def test_captures_are_compared_without_third_octaves(tmp_path, capsys):
    TUNED.save(tmp_path / "line.toml")
    for name, level_db in (("before", 20), ("after", 14)):
        np.save(tmp_path / name, capture({12: level_db}))
    files = [str(tmp_path / name) for name in ("before.npy", "after.npy")]
    command = ["compare", *files, "--rate", "1e6", "--array", str(tmp_path / "line.toml")]
    assert main(command) == 0
    assert "-6.0 dB" in capsys.readouterr().out
    assert main([*command, "--bands", str(tmp_path / "bands.csv")]) == 2
    assert "I/Q has none" in capsys.readouterr().err


def test_every_format_gives_the_same_source(tmp_path, capsys):
    samples, array = capture({-17: 25}, 500), tmp_path / "line.toml"
    LINE.save(array)
    parts, known = np.stack([samples.real, samples.imag], axis=-1), ["--rate", "1e6", "--carrier", "2.4e9"]
    stored = {"cf32le": parts.astype("<f4"), "ci16le": integers(samples), "ci8": integers(samples, 128).astype("i1")}
    stored["cu8"] = np.rint(parts * 128 + 127.5).astype("u1")
    inputs = [[write_sigmf(tmp_path, integers(samples).astype(">i2").tobytes(), "ci16_be")]]
    for name, values in stored.items():
        values.tofile(tmp_path / name)
        inputs.append([tmp_path / name, "--pcm", name, "--channels", 32, *known])
    for name, values in (("rows.npy", samples), ("columns.npy", samples.T.copy()), ("pairs.npy", integers(samples))):
        np.save(tmp_path / name, values)
        inputs.append([tmp_path / name, *known])
    for channel in range(32):
        stored["cu8"][:, channel].tofile(tmp_path / f"ch{channel}.cu8")
    inputs.append([tmp_path / "ch*.cu8", "--pcm", "cu8", "--channels", 1, *known])
    for words in inputs:
        assert main(["analyze", *map(str, words), "--array", str(array), "--json"]) == 0
        (source,) = json.loads(capsys.readouterr().out)["approx"]["sources"]
        assert (source["angle_deg"], source["own_level_db"]) == pytest.approx((-17, -15), abs=0.3), words


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"core:datatype": "ci12_le"}, "unknown core:datatype"),
        ({"core:num_channels": 16}, "too few channels"),
        ({"core:num_channels": "many"}, "core:num_channels needs a whole number"),
        ({"core:datatype": "ri16_le"}, "real, like audio"),
        ({"core:dataset": "gone.bin"}, "gone.bin"),
    ],
)
def test_bad_sigmf(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        analyze(write_sigmf(tmp_path, integers(capture({}, 10)).tobytes(), **changes), LINE)


def test_collections_and_archives_that_sigmfs_library_writes(tmp_path):
    samples, line = integers(capture({-17: 25}, 500))[:, :4], replace(LINE, positions=LINE.positions[:4])
    names = [f"{name}.sigmf-meta" for name in ("west", "left", "right", "east")]
    for name, values in [*zip(names, samples.swapaxes(0, 1)[:, :, None], strict=True), ("all.sigmf-meta", samples)]:
        values.tofile(data := (tmp_path / name).with_suffix(".sigmf-data"))
        facts = {"core:datatype": "ci16_le", "core:sample_rate": RATE, "core:num_channels": values.shape[1]}
        recording = sigmf.SigMFFile(data_file=data, global_info=facts)
        recording.add_capture(0, {"core:frequency": CARRIER_HZ})
        recording.tofile(tmp_path / name)
    recording.archive(str(tmp_path / "one.sigmf"))
    sigmf.SigMFCollection(names, base_path=tmp_path).tofile(tmp_path / "line.sigmf-collection")
    with tarfile.open(tmp_path / "each.sigmf", "w") as archive:
        for path in tmp_path.glob("*.sigmf-*"):
            archive.add(path, f"take/{path.name}")
    for name in ("one.sigmf", "line.sigmf-collection", "each.sigmf", "."):
        result = analyze(tmp_path / name, line)
        assert (angles(result.approx), result.warnings) == (pytest.approx([-17], abs=0.3), ()), name
    (tmp_path / "cut.sigmf").write_bytes((tmp_path / "one.sigmf").read_bytes()[:6000])
    with pytest.raises(InputError, match="cut off"):
        analyze(tmp_path / "cut.sigmf", line)


def test_only_what_came_before_a_retuning_is_used(tmp_path):
    samples = np.concatenate([capture({10: 10}, 300), capture({-30: 10}, 300)])
    path = write_sigmf(tmp_path, integers(samples).tobytes(), **{"core:offset": 5000})
    captures = [{"core:sample_start": start, "core:frequency": hz} for start, hz in ((5000, CARRIER_HZ), (5300, 1e9))]
    path.write_text(json.dumps(json.loads(path.read_text()) | {"captures": captures}))
    result = analyze(path, LINE)
    assert angles(result.approx) == pytest.approx([10], abs=0.2)
    assert "retuned" in result.warnings[0]


def test_a_cut_file_is_named(tmp_path):
    assert "cut off" in analyze(write_sigmf(tmp_path, integers(capture({}, 99)).tobytes()[:-6]), LINE).warnings[0]


@pytest.mark.parametrize(
    ("array", "options", "message"),
    [
        (LINE, {}, "--carrier"),
        ("ula32", {}, "--carrier"),
        ("ula32", {"carrier_hz": 27e6}, 'wave = "radio"'),
        (TUNED, {"left_out": [40]}, "leave out antenna 40"),
        (TUNED, {"band": (100, 200)}, "true hertz"),
        (TUNED, {"full_scale_db_spl": 94}, "dB SPL is for audio"),
        (TUNED, {"estimator": "votes"}, "for talkers"),
    ],
)
def test_bad_options(array, options, message):
    with pytest.raises(InputError, match=message):
        analyze(capture({}, 10), array, 48_000, **options)


def test_only_the_new_keys_make_an_array_file_version_3():
    array = replace(TUNED, phases_deg=range(32))
    again = Array.from_toml(text := array.to_toml())
    assert text.startswith("version = 3")
    assert (again.speed_of_sound, again.carrier_hz, again.phases_deg) == (299_792_458, CARRIER_HZ, array.phases_deg)
    assert Array(LINE.positions).to_toml().startswith("version = 1")


@pytest.mark.parametrize(("toward", "angle_deg"), [("-20", -20), ("common", 0)])
def test_check_measures_the_receivers(tmp_path, capsys, toward, angle_deg):
    random, fixed = np.random.default_rng(3), tmp_path / "fixed.toml"
    errors = np.exp(1j * random.uniform(-np.pi, np.pi, 32)) * random.uniform(0.7, 1.4, 32)
    LINE.save(tmp_path / "line.toml")
    path = write_sigmf(tmp_path, integers(capture({angle_deg: 15}) * errors).tobytes())
    command = ["check", str(path), "--array", str(tmp_path / "line.toml"), "--toward", toward]
    assert main([*command, "--output", str(fixed)]) == 0
    later = integers(capture({33: 20, -8: 0}, seed=1) * errors)
    assert angles(analyze(later, fixed, RATE).approx) == pytest.approx([33, -8], abs=0.1)
    write_sigmf(tmp_path, integers(capture({angle_deg: 15, 50: 14}) * errors).tobytes())
    assert main(command) == 2
    assert "no one source stands out" in capsys.readouterr().err


def test_the_simulators_sigmf_is_valid_and_is_not_separated(tmp_path, capsys):
    path = tmp_path / "radio.sigmf-meta"
    assert main(["simulate", "radio", "--seconds", "0.05", "--rate", "1e5", "--bits", "16", "--output", str(path)]) == 0
    stored = sigmf.fromfile(str(path))
    stored.validate()
    samples = stored.read_samples()
    step = np.angle(np.vdot(samples[:, :-1], samples[:, 1:]))
    assert step == pytest.approx(np.pi * np.sin(np.radians(20)), abs=0.05)
    assert angles(analyze(path).approx) == pytest.approx([20, -50], abs=0.3)
    for command, *options in (["separate"], ["extract", "--toward", "20"]):
        assert main([command, str(path), *options, "--output", str(tmp_path / "out.wav")]) == 2
        assert "holds no sound" in capsys.readouterr().err
    assert main(["analyze", str(path), "--calibrator", str(path)]) == 2
    assert "no dB SPL" in capsys.readouterr().err


def test_the_radio_scene_lends_its_carrier_to_other_antennas(tmp_path):
    Array(np.arange(8) * 0.025, wave="radio").save(array := tmp_path / "short.toml")
    path = tmp_path / "short.sigmf-meta"
    assert main(["simulate", "radio", "--array", str(array), "--seconds", "0.02", "--output", str(path)]) == 0
    assert angles(analyze(path).approx) == pytest.approx([20, -50], abs=1)


def test_a_real_radars_single_snapshot(shared):
    radar = Array(np.arange(86) * WAVELENGTH_M / 2, wave="radio", carrier_hz=CARRIER_HZ)
    for side in analyze(shared / "antennas/radar/snapshot.npy", radar, RATE).sides.values():
        assert sorted(angles(side)) == pytest.approx([0, 7], abs=0.2)


def test_the_milky_way_outranks_no_source_of_a_real_sky(shared):
    sky = np.load(shared / "antennas/lofar/sky.npz")
    samples = gaussian(np.random.default_rng(0), 19_000, 47) @ np.linalg.cholesky(sky["covariance"]).T
    station = Array(sky["positions_m"], wave="radio", carrier_hz=float(sky["carrier_hz"]))
    by_ephemeris = station.axes.vectors(np.array([(150, 68.9), (154, 32.7), (352.4, 35.2)]))  # Cas A, Cyg A, the Sun
    for side in analyze(samples / np.abs(samples).max(), station, 195_312.5).sides.values():
        cosines = np.vecdot([source.vector for source in side.sources[:3]], by_ephemeris)
        assert np.degrees(np.arccos(cosines)).max() < 1  # a beam is 3° wide overhead
