"""The files shown in the manual load, and its list of system packages is the scripts'."""

import re
import runpy
from pathlib import Path

from beamscope.geometry.array import Array
from beamscope.simulate.scene import load_scene

ROOT = Path(__file__).resolve().parents[2]


def page(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def examples(name, folder):
    for suffix, text in re.findall(r"```(toml|csv)\n(.*?)```", page(name), re.DOTALL):
        (folder / f"example.{suffix}").write_text(text, "utf-8")
        yield folder / f"example.{suffix}"


def test_the_arrays(tmp_path):
    seconds = [Array.load(path).positions[1].tolist() for path in examples("arrays.md", tmp_path)]
    assert seconds == [[0.042, 0, 0], [0.032, 0, 0], [0.0425, 0, 0]]


def test_the_scene(tmp_path):
    (scene,) = map(load_scene, examples("recordings.md", tmp_path))
    assert [(source.direction, source.to) for source in scene.sources] == [((30,), None), ((-60,), (0,))]


def test_the_system_packages():
    script = runpy.run_path(ROOT / "scripts" / "environment.py")
    for group in ("AUDIO_PACKAGES", "WINDOW_PACKAGES", "TEST_PACKAGES"):
        assert f"`{' '.join(script[group])}`" in page("install.md")
