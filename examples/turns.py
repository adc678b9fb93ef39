"""Each talker's turns, separated and handed to a function as they end."""

from pathlib import Path

import numpy as np
import soundfile

import beamscope

PAUSE_S = 0.5  # ends a turn
RECORDING = Path(__file__).resolve().parents[1] / "recordings" / "respeaker-talker.wav"  # simulated
RATE = soundfile.info(RECORDING).samplerate


def on_turn(source_id, start_s, sound):
    """A speech recogniser goes here."""
    print(f"talker {source_id} from {start_s:.2f} s: {len(sound) / RATE:.2f} s of sound")


def pieces():
    separator = beamscope.Separator("respeaker-usb4", RATE)
    for block in soundfile.blocks(RECORDING, blocksize=512, dtype="float32"):
        yield from separator.process(block)
    yield from separator.finish()


def end_turn(source_id):
    del spoke_until[source_id]
    turn = turns.pop(source_id)
    on_turn(source_id, turn[0].start / RATE, np.concatenate([piece.signal(source_id) for piece in turn]))


turns, spoke_until = {}, {}  # the pieces of each open turn, and its talker's last sound
for piece in pieces():
    spoke_until |= {track.source_id: piece.stop for track in piece.result.tracks if track.active and not track.steady}
    for source_id, stop in list(spoke_until.items()):
        turns.setdefault(source_id, []).append(piece)
        if piece.stop - stop > PAUSE_S * RATE:
            end_turn(source_id)
for source_id in list(turns):
    end_turn(source_id)
