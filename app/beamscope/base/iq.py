"""The two forms of I/Q samples: complex64 (samples, channels), and int16 (samples, channels, 2)."""

import numpy as np

NO_SOUND_IN_IQ = "I/Q holds no sound to listen to or separate: it would have to be demodulated first"
FULL_SCALE = 32768  # of the integers; that of complex samples is 1


def is_iq(samples: np.ndarray) -> bool:
    kind = samples.dtype.kind
    return (samples.ndim == 2 and kind == "c") or (samples.ndim == 3 and samples.shape[2] == 2 and kind in "iuf")


def compact(samples: np.ndarray) -> np.ndarray:
    """Bring any I/Q to one of the two forms. An unsigned type's zero lies midway, as at 127.5 for an RTL-SDR."""
    kind, bits = samples.dtype.kind, 8 * samples.itemsize
    if kind == "c":
        return np.ascontiguousarray(samples, np.complex64)
    if kind == "i" and bits == 16:
        return np.ascontiguousarray(samples, np.int16)
    if bits == 8:
        wide = np.multiply(samples, 256, dtype=np.int16, order="C")
        return wide if kind == "i" else np.subtract(wide, 255 * 128, out=wide)  # wraps back into range
    parts = samples.astype(np.float32, order="C")
    if kind != "f" and bits <= 32:
        parts = (parts - (2**bits - 1) / 2 * (kind == "u")) * 2.0 ** (1 - bits)
    return parts.view(np.complex64)[..., 0]


def as_complex(samples: np.ndarray) -> np.ndarray:
    if samples.ndim == 2:
        return samples
    return np.multiply(samples, 1 / FULL_SCALE, dtype=np.float32, order="C").view(np.complex64)[..., 0]


def in_phase(samples: np.ndarray) -> np.ndarray:
    """Return I alone, for the meters that know only real samples. Those pass through."""
    return np.ascontiguousarray(as_complex(samples).real) if is_iq(samples) else samples
