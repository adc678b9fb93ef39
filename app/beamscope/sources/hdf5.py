"""Acoular's HDF5 recordings: a `time_data` matrix with a `sample_freq` attribute."""

from contextlib import ExitStack
from pathlib import Path

import numpy as np

from beamscope.errors import InputError
from beamscope.sources.reader import Reader, to_float

SIGNATURE = b"\x89HDF\r\n\x1a\n"

_MAX_COMPRESSION = 10_000


class Hdf5Reader(Reader):
    def __init__(self, path: Path, sample_rate: float | None) -> None:
        import h5py

        with ExitStack() as on_failure:
            try:
                self._file = on_failure.enter_context(h5py.File(path, "r", rdcc_nbytes=32 << 20, locking=False))
                self._data = data = self._file.get("time_data")
            except OSError as error:
                raise InputError(f"this HDF5 file is damaged or cut off: {error}") from None
            if not isinstance(data, h5py.Dataset):
                raise InputError(f"no 'time_data', as Acoular writes it; the file has: {', '.join(self._file):.200}")
            if data.ndim != 2 or data.dtype.kind not in "iuf":
                raise InputError(f"'time_data' needs real numbers as (samples, channels), not {data.dtype} {data.shape}")
            if data.nbytes > _MAX_COMPRESSION * path.stat().st_size:
                raise InputError(f"'time_data' claims the shape {data.shape}, far more than the file can hold")
            stored_rate = np.ravel(data.attrs.get("sample_freq", sample_rate))
            if stored_rate.size != 1 or stored_rate.dtype.kind not in "iuf":
                raise InputError("'time_data' has no number as its 'sample_freq'; give the rate with --rate")
            super().__init__(float(stored_rate[0]), *data.shape)
            on_failure.pop_all()

    def read(self, start: int, count: int) -> np.ndarray:
        return to_float(self._data[start : start + count])

    def close(self) -> None:
        self._file.close()
