"""Telling a recording by what is in it. The readers choose by this, and the writers keep off it."""

import os
import re
import sys
from pathlib import Path

AUDIO_SUFFIXES = (
    *(".wav", ".wave", ".bwf", ".w64", ".rf64", ".flac", ".ogg", ".oga", ".opus", ".mp3"),
    *(".aif", ".aiff", ".aifc", ".au", ".caf", ".sph"),
)
IQ_ENCODINGS = {".iq": "ci16le", ".cfile": "cf32le", ".cf32": "cf32le", ".cs16": "ci16le", ".cs8": "ci8", ".cu8": "cu8"}
HEADERLESS_SUFFIXES = (".raw", ".pcm", *IQ_ENCODINGS)
_SIGMF_SUFFIXES = (".sigmf-meta", ".sigmf-collection", ".sigmf")
RECORDING_SUFFIXES = (*AUDIO_SUFFIXES, ".h5", ".hdf5", ".npy", *_SIGMF_SUFFIXES, *HEADERLESS_SUFFIXES)

HEAD_BYTES = 16  # hold any signature

_SIGNATURES = {
    "WAV": rb"(RIFF|RIFX|RF64|BW64)....WAVE",
    "W64": rb"riff\x2e\x91\xcf\x11",
    "CAF": rb"caff\0",
    "AIFF": rb"FORM....AIF[FC]",
    "AU": rb"\.snd\0",
    "SPHERE": rb"NIST_1A",
    "FLAC": rb"fLaC",
    "Ogg": rb"OggS",
    "MP3": rb"ID3[\x02-\x04]",
    "HDF5": rb"\x89HDF\r\n\x1a\n",
    "NumPy": rb"\x93NUMPY",
    "MP4 or M4A": rb"....ftyp",
    "Matroska or WebM": rb"\x1a\x45\xdf\xa3",
    "AVI": rb"RIFF....AVI ",
    "WMA": rb"\x30\x26\xb2\x75\x8e\x66\xcf\x11",
    "WavPack": rb"wvpk",
    "TTA": rb"TTA1",
    "TDMS": rb"TDSm",
}


def container_of(path: Path) -> str | None:
    """Name the format that a file's first bytes announce, whether or not it can be read."""
    with path.open("rb") as file:
        return container_in(file.read(HEAD_BYTES))


def container_in(head: bytes) -> str | None:
    return next((name for name, signature in _SIGNATURES.items() if re.match(signature, head, re.DOTALL)), None)


def holds_recording(path: Path) -> bool:
    """Say whether this is a file of sound, whatever its name. Headerless PCM cannot be told from other data."""
    import soundfile  # slow, and most commands that write a file replace none

    try:
        return path.is_file() and bool(container_of(path) or soundfile.info(native_name(path)).frames)
    except (OSError, TypeError, soundfile.LibsndfileError):  # soundfile wants a format for any name that ends in .raw
        return False


def native_name(path: Path) -> str | bytes:
    """Return a name for soundfile, which cannot encode one that is not valid in the system's encoding."""
    return str(path) if sys.platform == "win32" else os.fsencode(path)


def is_headerless(path: Path) -> bool:
    described = (*AUDIO_SUFFIXES, *_SIGMF_SUFFIXES, ".sigmf-data")  # a damaged WAV file is not to be taken for one
    if not path.is_file() or path.suffix.lower() in described:
        return False
    return not (container_of(path) if path.suffix.lower() in HEADERLESS_SUFFIXES else holds_recording(path))
