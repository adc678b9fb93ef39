"""What the commands that run until they are stopped have in common."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager

from beamscope.base.messages import say, warn
from beamscope.io.devices.capture import CaptureStatus


@contextmanager
def ending_on_signals() -> Iterator[None]:
    """Treat a request to end as Ctrl-C, which a shell's background jobs would otherwise ignore."""
    before = {number: signal.signal(number, signal.default_int_handler) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


class FaultPrinter:
    """Tells standard error of each fault as it happens."""

    def __init__(self, sample_rate: float) -> None:
        self._sample_rate = sample_rate
        self._status = CaptureStatus()
        self._warnings: tuple[str, ...] = ()

    def show(self, status: CaptureStatus, warnings: tuple[str, ...]) -> None:
        warn(warning for warning in warnings if warning not in self._warnings)
        before, self._status, self._warnings = self._status, status, warnings
        if status.fault and status.fault != before.fault:
            warn([status.fault])
        elif before.fault and not status.fault:
            say("the input is back; capture has resumed")
        if status.overrun_count > before.overrun_count:
            lost_s = status.lost_frames / self._sample_rate
            warn([f"overrun {status.overrun_count}: {status.lost_frames} frames ({lost_s:.3f} s) lost so far"])
