"""The questions that release 0.1.0 answered, asked through public interfaces only.

tests/release/write.py stored that release's answers, and the tests beside it ask today's code the same.
"""

import contextlib
import io
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import soundfile

from beamscope import Array, Beamformer
from beamscope.cli import main

DATA = Path(__file__).resolve().parents[1] / "release" / "data"
ARRAYS = ("line", "grid", "scattered")  # each has NAME.toml, NAME-scene.toml and a simulated NAME.wav
ESTIMATORS = ("das", "phat", "mvdr", "music", "votes")

_ANALYSIS = "--band 600 3400 --sources 2 --step"
_STEP_DEG = {"line": 1, "grid": 6, "scattered": 9}
_TOWARD = {"line": "35", "grid": "120 40", "scattered": "200 30"}

ANALYSES = {
    **{f"{array}-{name}": (array, f"--estimator {name}") for array in ARRAYS for name in ESTIMATORS},
    "line-raw": ("line", "--estimator das --raw"),
    "line-options": ("line", "--estimator das --focus 2 --taper hann --leave-out 8 --seconds 0.5"),
}
EXTRACTIONS = {f"{array}-{method}": (array, method) for array in ARRAYS for method in ("das", "mvdr")}

_FRAMES = {"frame_size": 256, "hop": 64, "frames_per_update": 32}
BEAMFORMERS = {
    **{f"{array}-defaults": (array, {}) for array in ARRAYS},
    "line-explicit": ("line", _FRAMES | {"band": (1000, 2000), "directions": 61, "averaging_s": 0.3}),
    "line-raw": ("line", _FRAMES | {"band": (1000, 1500), "step_deg": 2, "raw": True, "transforms": ("approx",)}),
    "line-phat": ("line", _FRAMES | {"band": (1000, 1500), "estimator": "phat", "taper": "hamming", "focus_m": 1.5}),
    "grid-explicit": ("grid", _FRAMES | {"band": (2000, 2070), "step_deg": 10}),
}


def run(*words):
    """Run a command, and return what it printed."""
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main([str(word) for word in words]) == 0
    return printed.getvalue()


def analysis(case, folder):
    """Return the JSON, and the columns of --spectrum and --track."""
    array, options = ANALYSES[case]
    spectrum, track = folder / "spectrum.csv", folder / "track.csv"
    words = f"{_ANALYSIS} {_STEP_DEG[array]} {options} --json".split()
    printed = run("analyze", DATA / f"{array}.wav", *words, "--spectrum", spectrum, "--track", track)
    return json.loads(printed), _columns(spectrum), _columns(track)


def extraction(case, folder):
    """Return the beam's rate and length, and a stretch from its middle."""
    array, method = EXTRACTIONS[case]
    words = f"--toward {_TOWARD[array]} --method {method} --overwrite --output".split()
    run("extract", DATA / f"{array}.wav", "--array", DATA / f"{array}.toml", *words, folder / "beam.wav")
    samples, rate = soundfile.read(folder / "beam.wav")
    return {"format": np.array([rate, len(samples)]), "samples": samples[4000:5000]}


def beamforming(case):
    """Return a Beamformer's path, and its other properties with those of its last update."""
    array, options = BEAMFORMERS[case]
    samples, rate = soundfile.read(DATA / f"{array}.wav")
    beamformer = Beamformer(Array.load(DATA / f"{array}.toml"), sample_rate=rate, **options)
    updates = [update for block in np.array_split(samples, 3) for update in beamformer.process(block)]
    values = {"band": beamformer.band, "frequencies_hz": beamformer.frequencies_hz}
    values["times_s"] = [update.time_s for update in updates]
    for name in ("angles_deg", "approx", "exact", "approx_beams", "exact_beams"):
        if (value := getattr(updates[-1], name)) is not None:
            values[name] = value[::16] if name.endswith("beams") else value
    return beamformer.path, {name: np.array(value) for name, value in values.items()}


def window_settings_after_a_run(stored, folder):
    """The window saves what it loaded, so anything that it failed to read would be back at its default."""
    path = folder / "beamscope" / "window.json"
    path.parent.mkdir()
    path.write_text(stored.read_text() + "\n" * 9)
    command = [sys.executable, "-m", "beamscope", "demo", DATA / "line-scene.toml", "--seconds", "0.1"]
    subprocess.run(command, env=os.environ | {"XDG_CONFIG_HOME": str(folder)}, check=True, timeout=300)
    assert not path.read_text().endswith("\n" * 9), "the window did not save its settings"
    return json.loads(path.read_text())


def _columns(path):
    table = np.genfromtxt(path, delimiter=",", names=True, ndmin=1)
    return {name: table[name] for name in table.dtype.names}
