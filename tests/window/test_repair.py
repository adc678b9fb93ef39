"""The warnings that the window can do something about."""

from dataclasses import replace

import numpy as np
import soundfile

from beamscope.geometry.array import Array


def test_an_array_is_repaired_in_one_click_and_saved(user, square, tmp_path):
    notices, true = user.window.notices, Array.load(square[1])
    replace(true, invert=(4,)).save(tmp_path / "wrong.toml")
    user.drop(square[0], tmp_path / "wrong.toml")
    user.until(notices.repair.isVisible)
    assert "inverted" in notices.line.text() and notices.save.isHidden()
    user.click(notices.repair)
    user.until(lambda: notices.save.isVisible() and user.snapshot.result and user.snapshot.result.check.sources)
    user.until(lambda: notices.repair.isHidden() and not any("inverted" in each for each in notices.messages))

    path = user.will_save_as("repaired.toml")
    user.click(notices.save)
    assert Array.load(path).invert == () and np.allclose(Array.load(path).positions, true.positions)
    user.until(notices.save.isHidden)


def test_loud_sound_outside_the_chosen_band_is_warned_of(user, line, tmp_path):
    samples, rate = soundfile.read(line[0])
    whistle = 0.5 * np.sin(2 * np.pi * 6000 * np.arange(len(samples)) / rate)
    soundfile.write(tmp_path / "whistle.wav", samples + whistle[:, None], rate)
    user.drop(tmp_path / "whistle.wav", line[1])
    user.until_running()
    user.window.session.change({"band": (500, 2000)})
    user.until(lambda: any("6000 Hz, outside the band" in message for message in user.window.notices.messages))


def test_an_average_brings_its_own_warnings(user, line, tmp_path):
    samples, rate = soundfile.read(line[0])
    samples[rate:] += 0.5 * np.sin(2 * np.pi * 6000 * np.arange(len(samples) - rate) / rate)[:, None]
    soundfile.write(tmp_path / "whistle.wav", samples, rate)
    user.open_paused([tmp_path / "whistle.wav", line[1]], 0.5)
    user.window.session.change({"band": (500, 2000)})
    user.window.reviewer.select(0.2, 2)  # which pauses before the whistle
    user.until(lambda: any("6000 Hz, outside the band" in message for message in user.window.notices.messages))
    user.window.reviewer.deselect()
    user.until(lambda: not user.window.notices.messages)
