"""Speed and accuracy beside other tools. Run `python -m benchmarks` in the checkout."""

import os
import sys
from pathlib import Path

for _library in ("OPENBLAS", "MKL", "OMP", "NUMBA"):
    os.environ[f"{_library}_NUM_THREADS"] = "1"

ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(ROOT / "tests"))  # for the textbook sound fields in tests/support
