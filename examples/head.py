"""A robot's head that turns to whoever is speaking, and not to a fan."""

from pathlib import Path

import soundfile

import beamscope

DEGREES_PER_S = 180  # what the neck can do
RECORDING = Path(__file__).resolve().parents[1] / "recordings" / "respeaker-talker.wav"  # simulated

# On a robot, add background="motors.wav": a few seconds of its own noise, with nobody speaking.
analyzer = beamscope.Analyzer("respeaker-usb4", soundfile.info(RECORDING).samplerate)
heading_deg = time_s = 0.0

for block in soundfile.blocks(RECORDING, blocksize=512, dtype="float32"):
    for result in analyzer.process(block):
        most_deg, time_s = DEGREES_PER_S * (result.time_s - time_s), result.time_s
        for track in result.tracks:
            if track.source_id == result.speaker_id:
                turn_deg = (track.azimuth_deg - heading_deg + 180) % 360 - 180  # the shorter way round
                heading_deg = (heading_deg + max(-most_deg, min(turn_deg, most_deg))) % 360
                print(f"{time_s:.2f} s: facing {heading_deg:.0f}°")
