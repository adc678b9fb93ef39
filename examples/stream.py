"""Following sources in a stream, block by block, as an audio callback would hand them over."""

from pathlib import Path

import soundfile

import beamscope

recording = Path(__file__).resolve().parents[1] / "recordings" / "line-two-sources.wav"  # simulated
analyzer = beamscope.Analyzer("ula32", soundfile.info(recording).samplerate)

for block in soundfile.blocks(recording, blocksize=1024, dtype="float32"):
    for result in analyzer.process(block):
        for track in result.tracks:
            if track.active:
                print(f"{result.time_s:.2f} s: source {track.source_id} at {track.angle_deg:.1f}°")
