"""Write second/ with release b3543ed. Never run it with later code: that would pin nothing.

    git worktree add ../release b3543ed
    PYTHONPATH=../release/app:../release/kernels:tests python tests/release/write_second.py

The module names below are that release's. All recordings are simulated.
"""

import json
import os
import shutil
import tempfile
from pathlib import Path

import numpy as np

from beamscope import Array
from support import released, second_release
from support.second_release import DATA

BOARD = Array(
    [[0.045 * x, 0.045 * y] for y in range(2) for x in range(2)],
    channels=[2, 3, 5, 4],
    name="Zoë's board",
    speed_of_sound=340,
    gains_db=[0, 1.5, 0, -1],
    delays_s=[0, 0, 2e-5, 0],
    notes="Every key that an array file of version 2 stores.",
    invert=[3],
    full_scale_db_spl=123,
    facing="-z",
    view="front",
    device_channels=6,
    pcm="s16le",
    sample_rate=16000,
)


def write_window_settings(folder):
    """Let the window store its own file, after choices such as a user would have made."""
    os.environ.update(XDG_CONFIG_HOME=str(folder), QT_QPA_PLATFORM="offscreen")
    from beamscope.gui.preferences import Preferences

    from beamscope.io.results.camera import Camera

    camera = vars(Camera()) | {"field_of_view_deg": 55.0, "mirrored": True}
    assert list(camera) == list(vars(Camera()))
    choices = {"timeline": False, "timeline_px": 140, "views": {"grid": "top"}, "large_side": "exact", "opacity": 0.4}
    analysis = {"estimator": "auto", "raw": True, "averaging_s": 0.5}
    Preferences(**choices, camera=camera, device="USB board", device_array=BOARD.to_toml(), analysis=analysis).save()
    released.run("demo", released.DATA / "line-scene.toml", "--seconds", 0.5)
    shutil.copy(folder / "beamscope" / "window.json", DATA)


def write_answers(folder):
    answers, spectra = {"stream": second_release.last_of_stream()}, {}
    for case in second_release.ANALYSES:
        answers[case], spectra[case] = second_release.analysis(case, folder)
    (DATA / "answers.json").write_text(json.dumps(answers, indent=1) + "\n")
    np.savez_compressed(DATA / "spectra.npz", **{case: np.float32(spectrum) for case, spectrum in spectra.items()})
    (DATA / "names.json").write_text(json.dumps(second_release.public_names(folder), indent=1) + "\n")


if __name__ == "__main__":
    shutil.rmtree(DATA, ignore_errors=True)
    DATA.mkdir()
    BOARD.save(DATA / "board.toml")
    with tempfile.TemporaryDirectory() as name:
        write_answers(Path(name))
        write_window_settings(Path(name))
