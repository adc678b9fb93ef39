"""The order of an Ogg file's channels, which libsndfile hands over as they are stored.

Vorbis and Opus' mapping family 1 take 3 to 8 channels for loudspeakers, and order them otherwise than WAV does
(Vorbis I specification, 4.3.9; RFC 7845, 5.1.1.2). ffmpeg, oggenc and opusenc reorder them; sox and libsndfile do not.
"""

import re
from pathlib import Path

# Where each of the original channels is stored, by their number. Four keep their order.
_SURROUND = {
    3: [0, 2, 1],
    5: [0, 2, 1, 3, 4],
    6: [0, 2, 1, 5, 3, 4],
    7: [0, 2, 1, 6, 5, 3, 4],
    8: [0, 2, 1, 7, 5, 6, 3, 4],
}
_SCRAMBLED_BY_FFMPEG = (5, 7)  # channels of Opus, unless it was given -mapping_family; the header does not tell
_FEWEST_WITH_BASS = 6  # from here, the fourth channel is the subwoofer's
_HEAD_BYTES = 4096  # holds the stream's header and the start of its comments
_CODECS = {b"\x7fFLAC": "FLAC", b"Speex   ": "Speex", b"\x80theora": "Theora video"}


def channel_order(path: Path, channel_count: int) -> tuple[list[int] | None, list[str]]:
    """Return the columns that restore the original order, if any are needed, and any warnings."""
    head = _head(path)
    family = re.search(rb"OpusHead.{10}(.)", head, re.DOTALL)
    by_ffmpeg = re.search(rb"(\x03vorbis|OpusTags)....(Lavf|ffmpeg)", head, re.DOTALL)
    # libsndfile signs its Vorbis files. In Opus it is the one writer that names only the codec's library.
    by_libsndfile = not by_ffmpeg and (b"=libsndfile" in head or (b"libopus " in head and b"opusenc" not in head))
    if by_libsndfile or (family and family[1] != b"\x01") or channel_count not in _SURROUND:
        return None, []
    advice = "if directions look wrong, run `beamscope check`, or use the original WAV"
    if not (by_ffmpeg or family):
        return None, [
            f"Ogg encoders differ in channel order, and this file's is taken as stored, as sox writes it; {advice}"
        ]
    if by_ffmpeg and family and channel_count in _SCRAMBLED_BY_FFMPEG:
        advice = f"ffmpeg can scramble the channel order of such a file, so {advice}"
    bass = ", and channel 4 may hold only bass" if channel_count >= _FEWEST_WITH_BASS else ""
    return _SURROUND[channel_count], [f"the encoder's surround channel order is undone{bass}; {advice}"]


def unread_codec(path: Path) -> str | None:
    """Name the codec, if it is one that libsndfile does not read from an Ogg file."""
    head = _head(path)
    return next((name for signature, name in _CODECS.items() if signature in head), None)


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)
