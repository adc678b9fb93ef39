"""What every reader returns and the writer takes."""

from typing import Any

from beamscope.base.errors import InputError

# The keyword arguments of `Array`, which checks them. A reader may add steps that need the array's shape:
# "fronts" (vectors; the first that leaves a flat array's plane says which side it faces), "flip", then "turn_deg".
# Its "hints" are further keyword arguments, which get a warning and not an error if they do not fit.
Description = dict[str, Any]

MIN_MICROPHONES, MAX_MICROPHONES = 2, 256


def check_count(count: int) -> None:
    """Refuse too few or too many microphones."""
    if not MIN_MICROPHONES <= count <= MAX_MICROPHONES:
        raise InputError(f"an array needs {MIN_MICROPHONES} to {MAX_MICROPHONES} microphones, not {count}")
