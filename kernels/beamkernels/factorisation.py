"""The approximation's eight sparse factors, from R. J. Cintra, "An Approximation for the 32-point DFT"."""

import re
from functools import reduce

import numpy as np

SIZE = 32

# W1 to W7 act in place. "a:b" is the butterfly (x[a], x[b]) = (x[a] + x[b], x[a] − x[b]).
# "a=..." sets x[a] to a signed sum of the stage's inputs. Values that are not named pass through.
_REAL_STAGES = (
    "0:16 1:15 2:14 3:13 4:12 5:11 6:10 7:9 17:31 18:30 19:29 20:28 21:27 22:26 23:25",
    "1:17 2:18 3:19 4:20 5:21 6:22 7:23 8:24 9:25 10:26 11:27 12:28 13:29 14:30 15:31",
    "0:8 1:7 2:6 3:5 9:15 10:14 11:13",
    "0:4 1:3 6:8 10:12 13:15 16:28 20:24",
    "0:2 3:4 5:8 6:7 9:12 10:11 13:14 30:16 18:24 20:22 26:28"
    " 19=19+21+23 21=19-21 23=19-23 27=27+29+31 29=27-29 31=27-31",
    "0:1 19:20 27:30 17=17+21-23 21=17-21 23=17+23 25=25+29-31 29=25-29 31=25+31",
    "16:29 17:24 23:18 21:22 25:26 28:31",
)
# W8 only pairs values into outputs 0 to 16. The other outputs are their conjugates, in reverse.
_PAIRING = (
    "0 27-j19 6-j10 -28-j23 3+j13 25-j17 -5-j9 -16-j22 2-j15 -29-j21 8-j12 -26-j24 -4+j14 -31-j18 7+j11 -30-j20 1"
)

Row = list[tuple[complex, int]]  # (coefficient, column) for each entry that is not zero


def _row(text: str) -> Row:
    terms = re.findall(r"([+-]?)(j?)(\d+)", text)
    return [((-1 if sign == "-" else 1) * (1j if j else 1), int(column)) for sign, j, column in terms]


def _stage(text: str) -> list[Row]:
    sums = re.sub(r"(\d+):(\d+)", r"\1=\1+\2 \2=\1-\2", text)
    named = dict(word.split("=") for word in sums.split())
    return [_row(named.get(str(n), str(n))) for n in range(SIZE)]


REAL_STAGES = [_stage(text) for text in _REAL_STAGES]
PAIRING = [_row(word) for word in _PAIRING.split()]


def factors() -> list[np.ndarray]:
    """Return W1 to W8, each 32 × 32, so that F̂ = W8 ⋯ W1. Only W8 is complex."""
    mirrored = [[(weight.conjugate(), column) for weight, column in row] for row in PAIRING[-2:0:-1]]
    dense = np.zeros((8, SIZE, SIZE), complex)
    for factor, rows in zip(dense, [*REAL_STAGES, PAIRING + mirrored], strict=True):
        for entries, row in zip(factor, rows, strict=True):
            for weight, column in row:
                entries[column] = weight
    return [*dense[:7].real.copy(), dense[7]]


def matrix() -> np.ndarray:
    """Return F̂, unscaled: a complex 32 × 32 matrix whose real and imaginary parts are 0 or ±1."""
    return reduce(lambda product, factor: factor @ product, factors())
