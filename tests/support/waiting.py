"""Waiting for other threads and processes, with patience enough for a loaded machine."""

import time


def until(condition, seconds=60):
    """Return the condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
    return value


def snapshot_where(engine, condition):
    return until(lambda: condition(snapshot := engine.snapshot()) and snapshot)
