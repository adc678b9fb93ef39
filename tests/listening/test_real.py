"""Other people's recordings: the beam toward the stated source must be the one that hears it."""

import json

import numpy as np
import pytest
import soundfile

from beamscope.geometry.array import Array
from beamscope.plan.settings import Settings
from beamscope.separation.extraction import Extraction
from support.waves import InMemory

METHODS = pytest.mark.parametrize("method", ["das", "mvdr"])


def load(shared, first_file):
    folder = shared / "real"
    case = next(case for case in json.loads((folder / "cases.json").read_text()) if case["files"][0] == first_file)
    signals, rates = zip(*(soundfile.read(folder / name) for name in case["files"]), strict=True)
    return case, Array.load(folder / case["array"]), np.column_stack(signals), rates[0]


def extract(samples, rate, array, direction, method="das", **options):
    settings = Settings(estimator=method, **options)
    return np.concatenate(list(Extraction(InMemory(samples, rate), array, direction, settings).blocks()))


def speech_band_db(samples, rate):
    frequencies = np.fft.rfftfreq(len(samples), 1 / rate)
    spectra = np.fft.rfft(samples, axis=0)[(frequencies > 1000) & (frequencies < 3000)]  # below all their aliasing
    return 10 * np.log10(np.mean(np.abs(spectra) ** 2))


@METHODS
@pytest.mark.parametrize("name", ["kinect-mono/mic1.wav", "square4-talkers/50cm-1.wav", "ring16/speech.wav"])
def test_a_talker_is_loudest_in_the_beam_toward_them(shared, name, method):
    case, array, samples, rate = load(shared, name)
    truth = case["truth"][0]
    if "angle_deg" in truth:
        directions = [(truth["angle_deg"] + away,) for away in (0, -30, 30)]
    else:
        directions = [(truth["azimuth_deg"] + away, truth.get("elevation_deg", 0)) for away in (0, 90, 180, 270)]
    toward, *elsewhere = (
        speech_band_db(extract(samples, rate, array, each, method=method), rate) for each in directions
    )
    assert toward > max(elsewhere) + 3
    assert -5 < toward - speech_band_db(samples, rate) < 0  # only the room's echoes are lost


@METHODS
def test_a_focused_beam_turns_a_louder_rival_in_a_real_room_into_the_quieter(shared, method):
    def played(name, parity):
        """Noise in every other bin through the measured responses, so that the beam's spectrum tells the two apart."""
        case, array, responses, rate = load(shared, name)
        bins = np.arange(rate + 1)
        wanted = (bins % 2 == parity) & (bins / 2 > case["band_hz"][0]) & (bins / 2 < case["band_hz"][1])
        noise = wanted * np.exp(2j * np.pi * np.random.default_rng(parity).random(len(bins)))
        samples = np.fft.irfft(np.fft.rfft(responses, 2 * rate, axis=0) * noise[:, None], axis=0)
        return samples / samples.std(), rate, array, case

    samples, rate, array, case = played("line32-near/source_4.wav", 0)
    samples += 10**0.5 * played("line32-near/source_6.wav", 1)[0]

    def lead_db(focus_m):
        beam = extract(samples, rate, array, (case["truth"][0]["angle_deg"],), method=method, focus_m=focus_m)
        power = np.abs(np.fft.rfft(beam)) ** 2
        return 10 * np.log10(power[::2].sum() / power[1::2].sum())

    assert lead_db(case["range_m"]) == pytest.approx({"das": 6.6, "mvdr": 5.5}[method], abs=0.1)  # as the docs say
    assert lead_db(None) < 0
