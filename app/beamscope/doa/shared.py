"""Work that both sides would do alike in one update."""

from collections.abc import Callable
from typing import Any, TypeVar

Result = TypeVar("Result")


class Latest:
    """Remembers one result. If the sides run at once, both may work it out, which costs only time."""

    def __init__(self) -> None:
        self._kept: tuple[object, Any] = None, None

    def of(self, sound: object, compute: Callable[[], Result]) -> Result:
        """Return what `compute` gave for this very `sound`."""
        kept = self._kept
        if kept[0] is not sound:
            kept = self._kept = sound, compute()
        return kept[1]
