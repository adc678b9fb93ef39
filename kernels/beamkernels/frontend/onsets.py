"""The onset weight: a sound's start reaches the array before its echoes, and so tells its direction best.

    onset = p² / (p² + (r·tail)²)

p is the power of a time-frequency bin, and tail a running mean of its frequency's power in the frames before.
Huang, Ohnishi and Sugie, "Sound localization in reverberant environment based on the model of the precedence effect",
IEEE Trans. Instrumentation and Measurement 46 (1997).
"""

from typing import Any, NamedTuple


class _Onset(NamedTuple):
    rise: float = 8.0  # r: the rise over the tail that earns half of the full weight
    tail_s: float = 0.07  # the running mean's time constant


ONSET = _Onset()


def onset_weights(powers: Any, tail: Any) -> Any:
    """Return weights from 0 to 1, for positive powers in arrays or in a kernel's vectors."""
    past = tail * ONSET.rise / powers
    return 1 / (past * past + 1)
