"""Acoular's HDF5 recordings: a `time_data` matrix with a `sample_freq` attribute."""

import importlib
import io
import os
from bisect import bisect_left
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import numpy as np

from beamscope.base.errors import InputError
from beamscope.io.recordings.reader import Reader, cut_off, to_float

_MAX_COMPRESSION = 10_000
_CACHE_BYTES = 32 << 20


class _Endless(io.FileIO):
    """A cut-off file that hides its length, since HDF5 would refuse all of it. Reading the lost part fails."""

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        return super().seek(1 << 40) if whence == os.SEEK_END else super().seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        if (count := super().readinto(buffer) or 0) < len(buffer):
            raise OSError("the file ends too soon")
        return count


class Hdf5Reader(Reader):
    def __init__(self, path: Path, sample_rate: float | None) -> None:
        import h5py

        with ExitStack() as opened:
            try:
                try:
                    file, whole = h5py.File(path, "r", rdcc_nbytes=_CACHE_BYTES, locking=False), True
                except OSError:
                    file, whole = h5py.File(opened.enter_context(_Endless(path)), "r", rdcc_nbytes=_CACHE_BYTES), False
                opened.enter_context(file)
                if "time_data" not in file or not isinstance(data := file["time_data"], h5py.Dataset):
                    raise InputError(f"no 'time_data', as Acoular writes it; the file has: {', '.join(file):.200}")
                stored_rate = np.ravel(data.attrs.get("sample_freq", sample_rate))
            except (OSError, KeyError, RuntimeError) as error:
                raise InputError(f"this HDF5 file is damaged or cut off: {error}") from None
            if data.ndim != 2 or data.dtype.kind not in "iuf":
                raise InputError(f"'time_data' is {data.dtype} {data.shape}, not real numbers as (samples, channels)")
            if data.nbytes > _MAX_COMPRESSION * path.stat().st_size:
                raise InputError(f"'time_data' claims the shape {data.shape}, far more than the file can hold")
            if stored_rate.size != 1 or stored_rate.dtype.kind not in "iuf":
                raise InputError("'time_data' has no number as its 'sample_freq'; give the rate with --rate")
            _check_filters(data)
            super().__init__(float(stored_rate[0]), *data.shape)
            self._data = data
            if not whole:
                self.sample_count = bisect_left(range(self.sample_count), True, key=self._is_lost)
                if not self.sample_count:
                    raise InputError("the file is damaged or cut off: none of its samples can be read")
                self.warnings.append(cut_off(self.sample_count, self.sample_rate))
            self._opened = opened.pop_all()

    def read(self, start: int, count: int) -> np.ndarray:
        return to_float(self._data[start : start + count])

    def close(self) -> None:
        self._opened.close()

    def _is_lost(self, frame: int) -> bool:
        try:
            self._data[frame]
        except OSError:
            return True
        return False


def _check_filters(data: Any) -> None:
    """PyTables, which Acoular writes with, can compress in ways that h5py alone cannot undo."""
    import h5py

    layout = data.id.get_create_plist()
    for number, _, _, name in map(layout.get_filter, range(layout.get_nfilters())):
        if not h5py.h5z.filter_avail(number):
            with suppress(ImportError):
                importlib.import_module("hdf5plugin")  # which registers its filters
        if not h5py.h5z.filter_avail(number):
            raise InputError(
                f"the compression filter {name.decode(errors='replace') or number} is not supported; "
                "`pip install hdf5plugin` adds Blosc, Zstandard, LZ4 and others, or save the file uncompressed"
            )
