"""The lock file against pyproject.toml, on every platform that the docs name."""

import ast
import sys
import tomllib
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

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


def test_the_product_imports_only_what_it_depends_on():
    imported = set()
    for path in [*ROOT.glob("app/**/*.py"), *ROOT.glob("kernels/**/*.py")]:
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    wanted = [*PROJECT["dependencies"], *PROJECT["optional-dependencies"]["camera"], "llvmlite"]  # Numba's own
    declared = {canonicalize_name(Requirement(line).name) for line in wanted}
    homes = metadata.packages_distributions()  # PyYAML's module is yaml
    provided = {module for module in imported if declared & set(map(canonicalize_name, homes.get(module, [module])))}
    assert imported - provided - sys.stdlib_module_names == {"beamscope", "beamkernels"}


def test_the_lock_names_no_registry():
    assert "://" not in LOCK
