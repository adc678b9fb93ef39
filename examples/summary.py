"""Where the sound in a recording comes from, as text and as a picture."""

from pathlib import Path

import beamscope

recording = Path(__file__).resolve().parents[1] / "recordings" / "uma16-overhead.wav"  # simulated; stores its array
result = beamscope.analyze(recording)

for source in result.approx.sources:
    print(f"azimuth {source.azimuth_deg:5.1f}°, elevation {source.elevation_deg:4.1f}°, {source.own_level_db:.1f} dBFS")
for warning in result.warnings:
    print("warning:", warning)
result.plot().savefig("summary.png")
