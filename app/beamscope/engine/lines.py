"""A live line: what `live --headless` prints and `--send` carries."""

import time

from beamscope.engine.snapshot import Snapshot
from beamscope.io.results.send_formats import Line
from beamscope.pipeline.results import Result


def live_line(result: Result, snapshot: Snapshot) -> Line:
    """Return the result's own keys, and those that only a running input has."""
    health = snapshot.health.warnings if snapshot.health else ()
    return {
        "unix_time_s": round(time.time(), 4),
        "dropped_frames": snapshot.dropped_frames,
        **result.to_dict(),
        "warnings": [*snapshot.source_warnings, *result.warnings, *health],
        "simulated": snapshot.simulated,
    }
