"""Making the frozen dataclasses that every update hands out."""

from typing import Any, TypeVar

Record = TypeVar("Record")


def record(kind: type[Record], fields: dict[str, Any]) -> Record:
    """Return `kind(**fields)` in a quarter of the time: its own constructor would unfreeze each field in turn.

    Nothing is checked. A field that is left out must have a plain default.
    """
    made = object.__new__(kind)
    made.__dict__.update(fields)
    return made
