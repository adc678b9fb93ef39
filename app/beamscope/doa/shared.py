"""Work that both sides would do alike in one update."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

Result = TypeVar("Result")


class Shared:
    """Remembers results for the latest sound. If the sides run at once, both may work one out, to no harm."""

    def __init__(self) -> None:
        self._kept: tuple[object, dict[Hashable, Any]] = None, {}

    def of(self, sound: object, question: Hashable, answer: Callable[[], Result]) -> Result:
        """Return the answer that this very `sound` gave to that question."""
        kept = self._kept
        if kept[0] is not sound:
            kept = self._kept = sound, {}
        if question not in kept[1]:
            kept[1][question] = answer()
        return kept[1][question]
