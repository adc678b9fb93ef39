"""The header of a NumPy file, checked before any of its data is read."""

import math
from dataclasses import dataclass
from pathlib import Path
from tokenize import TokenError

import numpy as np
from numpy.lib import format as npy_format

from beamscope.base.errors import InputError


@dataclass(frozen=True)
class NpyHeader:
    shape: tuple[int, ...]
    fortran_order: bool
    dtype: np.dtype
    offset: int

    @property
    def byte_count(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize


def read_npy_header(path: Path, kinds: str = "iuf") -> NpyHeader:
    """Describe a file of these `kinds` of numbers, by default the real ones, and refuse any other."""
    with path.open("rb") as file:
        try:
            major, _ = npy_format.read_magic(file)
            read = npy_format.read_array_header_1_0 if major == 1 else npy_format.read_array_header_2_0
            header = NpyHeader(*read(file), offset=file.tell())
        except (ValueError, SyntaxError, TypeError, TokenError):
            raise InputError("this is not a NumPy .npy file, or its header is damaged") from None
    if header.dtype.kind not in kinds:
        raise InputError(f"the file holds values of type {header.dtype}, not real numbers")
    if min(header.shape, default=1) < 1:
        raise InputError(f"the file holds no values: its shape is {header.shape}")
    return header
