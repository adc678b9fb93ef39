"""Write data/ with release 0.1.0 (commit 1e0c375). Never run it with later code: that would pin nothing.

    git worktree add ../release 1e0c375
    PYTHONPATH=../release/app:../release/kernels:tests python tests/release/write.py

The module names below are that release's. All recordings are simulated.
"""

import json
import os
import shutil
import tempfile
from pathlib import Path

import numpy as np
import soundfile
from beamscope.live.wav import WavWriter
from beamscope.sources.metadata import Metadata

from beamscope import Array
from support import released
from support.released import DATA

ARRAYS = {
    "line": Array(
        np.arange(8) * 0.045,
        channels=[2, 1, 3, 4, 5, 6, 8, 7],
        name="Zoë's bar",
        speed_of_sound=340,
        gains_db=[0, 1.5, 0, -1, 0, 0, 0.5, 0],
        delays_s=[0, 0, 2e-5, 0, 0, -1e-5, 0, 0],
        notes="Every key that an array file stores.",
    ),
    "grid": Array([[0.045 * x, 0.045 * y] for y in range(3) for x in range(3)], name="grid"),
    "scattered": Array(  # in space, where no lattice is sought
        np.array([[0, 0, 52], [71, 12, 0], [26, 68, 17], [-53, 43, -9], [-62, -39, 23], [18, -74, -31]]) / 1000,
        name="scattered",
    ),
}
DIRECTIONS = {
    "line": ("angle_deg = 35", "angle_deg = -20"),
    "grid": ("azimuth_deg = 120\nelevation_deg = 40", "azimuth_deg = 290\nelevation_deg = 30"),
    "scattered": ("azimuth_deg = 200\nelevation_deg = 30", "azimuth_deg = 50\nelevation_deg = 40"),
}
SCENE = """\
version = 1
name = "two noises"
array = "{}.toml"
sample_rate = 8000
duration_s = 0.8
noise_db = -50
seed = 7

[[source]]
kind = "noise"
{}
level_db = -24

[[source]]
kind = "noise"
{}
level_db = -27
band_hz = [400, 3500]
"""


def write_recordings():
    for name, array in ARRAYS.items():
        array.save(DATA / f"{name}.toml")
        (DATA / f"{name}-scene.toml").write_text(SCENE.format(name, *DIRECTIONS[name]))
        released.run("simulate", DATA / f"{name}-scene.toml", "--bits", 16, "--output", DATA / f"{name}.wav")
    samples, rate = soundfile.read(DATA / "line.wav")
    writer = WavWriter(DATA / "recorded.wav", rate, 8, Metadata(ARRAYS["line"], device="USB bar"))  # as `record` does
    writer.write(samples[:400])
    writer.write_gap(80)
    writer.write(samples[480:800])
    writer.close()


def write_window_settings(folder):
    """Let the window store its own file, after choices such as a user would have made."""
    os.environ.update(XDG_CONFIG_HOME=str(folder), QT_QPA_PLATFORM="offscreen")
    from beamscope.gui.preferences import Preferences

    analysis = {"estimator": "phat", "raw": True, "averaging_s": 0.5, "taper": "hann", "peak_hold_s": 1.0}
    array = (DATA / "line.toml").read_text()
    recent = {"files": ["/takes/dump.raw"], "array": array, "pcm": ["s16le", 8], "sample_rate": 8000.0}
    choices = {"page": "Cartesian", "range_db": 30.0, "trails": False, "loop": False, "folder": "/takes"}
    Preferences(**choices, device="USB bar", device_array=array, recent=[recent], analysis=analysis).save()
    released.run("demo", DATA / "line-scene.toml", "--seconds", 0.5)
    shutil.copy(folder / "beamscope" / "window.json", DATA)


def write_answers(folder):
    printed, tables = {"analyze": {}, "path": {}}, {}
    for case in released.ANALYSES:
        printed["analyze"][case], tables[f"spectrum/{case}"], tables[f"track/{case}"] = released.analysis(case, folder)
    for case in released.EXTRACTIONS:
        tables[f"extract/{case}"] = released.extraction(case, folder)
    for case in released.BEAMFORMERS:
        printed["path"][case], tables[f"beamformer/{case}"] = released.beamforming(case)
    (DATA / "answers.json").write_text(json.dumps(printed, indent=1) + "\n")
    flat = {f"{case}/{name}": shortened(value) for case, table in tables.items() for name, value in table.items()}
    np.savez_compressed(DATA / "answers.npz", **flat)


def shortened(values):
    """Keep 16 significant bits, so that the answers compress."""
    fractions, exponents = np.frexp(np.float32(values))
    return np.ldexp(np.round(fractions * 2**16) / 2**16, exponents)


if __name__ == "__main__":
    shutil.rmtree(DATA, ignore_errors=True)
    DATA.mkdir()
    with tempfile.TemporaryDirectory() as name:
        write_recordings()
        write_answers(Path(name))
        write_window_settings(Path(name))
