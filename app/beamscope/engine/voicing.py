"""Handing on each track's sound as it is played."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from beamscope.io.devices.blocks import Block
from beamscope.pipeline.results import Result
from beamscope.pipeline.voices import Piece, Voices
from beamscope.plan.plan import Plan


class Voicing:
    """A live input's pieces keep their places, so that a gap shows. A replay's follow on through seeks and loops."""

    def __init__(self, on_piece: Callable[[Piece], None] | None, live: bool) -> None:
        self._on_piece, self._live = on_piece, live
        self._voices: Voices | None = None
        self._handed = 0  # samples

    def hear(self, block: Block, results: Sequence[Result], plan: Plan) -> None:
        if self._on_piece:
            if not (self._voices and self._voices.adapts_to(plan)):
                self.finish()
                self._voices = Voices(plan)
            self._hand_on(self._voices.process(*block, results))

    def finish(self) -> None:
        """Hand on what still waits, and forget the tracks."""
        if voices := self._voices:
            self._voices = None
            self._hand_on(voices.finish())

    def _hand_on(self, pieces: list[Piece]) -> None:
        assert self._on_piece
        for piece in pieces:
            start, self._handed = self._handed, self._handed + piece.stop - piece.start
            self._on_piece(piece if self._live else replace(piece, start=start, stop=self._handed))
