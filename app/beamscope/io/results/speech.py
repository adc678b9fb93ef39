"""The present speaker's sound, as a mono WAV stream of 16 bits, which every speech recogniser reads."""

import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from beamscope.base.errors import InputError
from beamscope.io.pipes.inflow import STANDARD, is_pipe
from beamscope.io.recordings.metadata import Metadata
from beamscope.io.recordings.writer import WavWriter, wav_header
from beamscope.io.results.outlet import Outlet, Write
from beamscope.io.results.send_formats import Format, Line, Parcel, as_pcm
from beamscope.pipeline.voices import Piece

_LINGER_S = 0.5  # with nobody speaking, the last speaker is still heard: soft sounds show no direction


def check_standard_output(option: str) -> None:
    if sys.__stdout__ is None or sys.stdout.isatty():
        raise InputError(f"{option} - writes sound, not text; pipe it into another program, or name a file")


class Speech(Format):
    """It fades from one speaker to the next within a piece."""

    has_sound = True

    def __init__(self) -> None:
        self.sample_rate, self.simulated = 0.0, False
        self._speaker_id: int | None = None
        self._spoke_until = 0

    def of_line(self, line: Line) -> list[Parcel]:
        self.simulated = line["simulated"]
        return []

    def of_piece(self, piece: Piece) -> list[Parcel]:
        self.sample_rate, before = piece.sample_rate, piece.signal(self._speaker_id)
        if piece.result.speaker_id is not None:
            self._speaker_id, self._spoke_until = piece.result.speaker_id, piece.stop
        elif piece.start - self._spoke_until > _LINGER_S * piece.sample_rate:
            self._speaker_id = None
        sound = before + (piece.signal(self._speaker_id) - before) * np.linspace(0, 1, len(before))
        return [Parcel([as_pcm(sound)], 2 * piece.start)]


class SpeechWriter(Outlet):
    """Into a file, standard output, or a FIFO, each of whose readers gets a stream of its own."""

    patience_s = 3.0  # a recogniser reads in bursts

    def __init__(self, path: Path, on_news: Callable[[str], None]) -> None:
        self._path, self._speech, self._piped = path, Speech(), is_pipe(path)
        self.is_standard = str(path) == STANDARD
        self.retries = self._piped and not self.is_standard
        super().__init__("standard output" if self.is_standard else str(path), self._speech, on_news)

    @contextmanager
    def _connect(self) -> Iterator[Write]:
        rate, metadata = self._speech.sample_rate, Metadata(simulated=self._speech.simulated)
        if not self._piped:
            target = self._path.resolve()
            target.unlink(missing_ok=True)
            with closing(WavWriter(target, rate, 1, metadata, bits=16)) as writer:
                yield lambda sound: writer.write(np.frombuffer(sound, "<i2") / 2**15)
            return
        # Unbuffered, or a write that waits for its reader would hold a lock that Python needs in order to exit.
        with open(sys.stdout.fileno() if self.is_standard else self._path, "wb", 0, closefd=self.retries) as file:

            def write(sound: bytes) -> None:
                while sound:
                    sound = sound[file.write(sound) :]

            write(wav_header(rate, 1, metadata, bits=16))
            yield write
