"""Long work beside the engine, on a thread of its own."""

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from typing import Generic, TypeVar

from beamscope.base.errors import InputError

_STINT_S = 0.005  # of work between two rests: well under one frame of the window
_LONGEST_STINT_S = 0.25  # that earns a rest; a longer one was spent compiling, or waiting for the disk
_LOOK_S = 0.05  # between two looks at whether it may go on

_Outcome = TypeVar("_Outcome")


class Job(Generic[_Outcome]):
    """Runs `work(job)`, which calls `step` often. The owner looks at `share` and `outcome` when it likes."""

    def __init__(self, work: Callable[["Job[_Outcome]"], _Outcome], duty: float = 1.0) -> None:
        self.share = 0.0  # that is done
        self.duty = duty  # the share of the time in which it may work; 0 holds it
        self.outcome: Future[_Outcome] = Future()
        self._cancelled = threading.Event()
        self._rested_s = time.monotonic()
        self._thread = threading.Thread(target=self._run, args=(work,), name="job", daemon=True)
        self._thread.start()

    def step(self, share: float | None = None) -> None:
        """Rest if that is due. Raises CancelledError once the job is cancelled, so that the work cleans up."""
        self.share = self.share if share is None else share
        stopped_s = time.monotonic()
        if (worked_s := stopped_s - self._rested_s) >= _STINT_S or not self.duty:
            while not self._cancelled.is_set():  # the duty may change meanwhile
                duty = self.duty
                rest_s = min(worked_s, _LONGEST_STINT_S) * (1 - duty) / duty if duty else math.inf
                if (left_s := stopped_s + rest_s - time.monotonic()) <= 0:
                    break
                self._cancelled.wait(min(left_s, _LOOK_S))
            self._rested_s = time.monotonic()
        if self._cancelled.is_set():
            raise CancelledError

    def cancel(self, wait_s: float = 0.0) -> None:
        self._cancelled.set()
        self._thread.join(wait_s)

    def _run(self, work: Callable[["Job[_Outcome]"], _Outcome]) -> None:
        try:
            self.step()
            self.outcome.set_result(work(self))
        except CancelledError:
            self.outcome.cancel()  # and not kept as an error, whose traceback would hold all of the work's memory
        except (InputError, OSError) as error:
            self.outcome.set_exception(InputError(str(error)))  # likewise
        except Exception as error:
            self.outcome.set_exception(error)
