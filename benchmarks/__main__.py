"""Run the benchmarks, or those that are named, and print Markdown tables."""

import argparse
import importlib
import platform
from importlib import metadata

import llvmlite.binding

from beamkernels.vector.jit import VECTOR_BYTES

_PARTS = (
    "job",
    "reference",
    "transform",
    "command",
    "window",
    "approximation",
    "accuracy",
    "check",
    "levels",
    "meeting",
    "hardware",
    "antennas",
)
_PACKAGES = ("numpy", "numba", "scipy", "pyfftw", "acoular", "pyroomacoustics")

parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(_PARTS))
parts = parser.parse_args().parts or _PARTS
if unknown := set(parts) - set(_PARTS):
    parser.error(f"there is no part {unknown.pop()!r}; choose from {', '.join(_PARTS)}")
print(f"{llvmlite.binding.get_host_cpu_name()} CPU, {8 * VECTOR_BYTES}-bit vectors, one thread")
print(f"Python {platform.python_version()}, " + ", ".join(f"{name} {metadata.version(name)}" for name in _PACKAGES))
for part in parts:
    importlib.import_module(f"benchmarks.{part}").run()
