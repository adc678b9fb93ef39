"""Build the wheel, install it outside the checkout, and use it as a newcomer would.

The lock file is left out, as it is from `pip install`: the newest dependencies that pyproject.toml allows must work.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

from environment import ROOT, program, say


def check(folder):
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}

    def run(*command, **more):
        return subprocess.check_output(list(map(str, command)), cwd=folder, env=variables | more, timeout=900).decode()

    pip = [sys.executable, "-m", "pip", "--disable-pip-version-check", "--quiet"]
    run(*pip, "wheel", "--no-deps", ROOT)
    venv.create(folder / "venv", symlinks=os.name != "nt")
    python, beamscope = (program(folder / "venv", name) for name in ("python", "beamscope"))
    run(*pip, "--python", python, "install", "--no-compile", *folder.glob("*.whl"))

    presets = sorted(path.stem for path in (ROOT / "configs" / "arrays").glob("*.toml"))
    listed = [line.split()[0] for line in run(beamscope, "arrays").splitlines()]
    assert listed == presets, f"the wheel has the presets {listed}, not {presets}"

    run(beamscope, "simulate", "--array", "uma16", "--toward", "120", "40", "--seconds", "1", "--output", "a.wav")
    found = json.loads(run(beamscope, "analyze", "a.wav", "--json"))["approx"]["sources"][0]
    assert abs(found["azimuth_deg"] - 120) < 3, f"a source at 120° was found at {found}"

    if run(python, "-c", "from importlib.util import find_spec; print(find_spec('PyQt5'))").strip() != "None":
        # A real X server also proves that Qt's plugin finds its libraries.
        screen, plugin = (["xvfb-run", "--auto-servernum"], "xcb") if shutil.which("xvfb-run") else ([], "offscreen")
        run(*screen, beamscope, "--seconds", "2", "--screenshot", "demo.png", QT_QPA_PLATFORM=plugin)
        run(
            *screen,
            beamscope,
            "replay",
            "a.wav",
            "--seconds",
            "1",
            "--screenshot",
            "replay.png",
            QT_QPA_PLATFORM=plugin,
        )
        for picture in ("demo.png", "replay.png"):  # with no window, the demo would print an analysis and succeed
            assert (folder / picture).stat().st_size > 20_000, f"the window in {picture} is blank"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="Łukasz 下载 ") as name:
        check(Path(name))
    say("The wheel works outside the checkout.")
