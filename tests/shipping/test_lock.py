"""The lock file against pyproject.toml, on every platform that the docs name."""

import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

ROOT = Path(__file__).resolve().parents[2]
LOCK = (ROOT / "requirements.lock").read_text()
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]

# The Qt that has a wheel there, if any.
PLATFORMS = {
    ("linux", "x86_64"): "5.15.19",
    ("linux", "aarch64"): None,
    ("win32", "AMD64"): "5.15.2",
    ("darwin", "arm64"): "5.15.19",
    ("darwin", "x86_64"): "5.15.19",
}


def on(platform, lines):
    machine = dict(zip(("sys_platform", "platform_machine"), platform, strict=True))
    requirements = [Requirement(line) for line in lines if not line.startswith("#")]
    return [each for each in requirements if not each.marker or each.marker.evaluate(machine)]


@pytest.mark.parametrize("platform", PLATFORMS, ids="-".join)
def test_the_lock_meets_every_requirement(platform):
    pins = on(platform, LOCK.splitlines())
    versions = {pin.name: str(pin.specifier).removeprefix("==") for pin in pins}
    assert len(versions) == len(pins)
    extras = [line for extra in PROJECT["optional-dependencies"].values() for line in extra]
    for wanted in on(platform, PROJECT["dependencies"] + extras):
        assert versions[wanted.name.lower()] in wanted.specifier
    assert versions.get("pyqt5-qt5") == PLATFORMS[platform]
    assert ("pyqt5" in versions) == bool(PLATFORMS[platform])


def test_the_lock_names_no_registry():
    assert "://" not in LOCK
