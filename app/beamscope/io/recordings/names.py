"""From the names that were typed to files, in the order of their channels."""

import glob
import os
import re
from collections.abc import Callable, Iterable
from itertools import combinations, pairwise
from pathlib import Path

from beamscope.base.formats import AUDIO_SUFFIXES, RECORDING_SUFFIXES

# How shells sort: by code point, without regard to case, and as most locales do, without punctuation either.
_ALPHABETS: tuple[Callable[[str], str], ...] = (
    str,
    str.lower,
    str.upper,
    lambda name: re.sub(r"[\W_]", "", name.lower()),
)
_MOST_NAMED = 8  # in a message


def expand(names: Iterable[str | Path]) -> list[str]:
    """Expand `~` and patterns such as mic*.wav, which Windows' shells leave to us. A file's own name is no pattern."""
    return [match for name in names for match in _matches(os.fspath(name))]


def _matches(name: str) -> list[str]:
    if os.path.lexists(name):
        return [name]
    pattern = os.path.expanduser(name)  # noqa: PTH111, since Path's raises on a name such as ~take.wav
    # The second try takes brackets as they stand, as in "take [2]/mic*.wav".
    return sorted(glob.glob(pattern) or glob.glob(pattern.replace("[", "[[]"))) or [pattern]  # noqa: PTH207


def files_in(folder: Path) -> list[Path]:
    """Return a folder's recordings. Beside audio files, an .npy is likely the geometry, and is left out."""
    visible = [path for path in folder.iterdir() if not path.name.startswith(".") and path.is_file()]
    for suffixes in (AUDIO_SUFFIXES, (".sigmf-collection",), RECORDING_SUFFIXES):
        if files := [path for path in visible if path.suffix.lower() in suffixes]:
            return sorted(files, key=natural)
    return []


def natural(path: str | Path) -> list[str | int]:
    """A sort key that puts run2 before run10."""
    return [int(part) if index % 2 else part.lower() for index, part in enumerate(re.split(r"(\d+)", str(path)))]


def is_alphabetical(paths: Iterable[str | Path]) -> bool:
    """Say whether a shell could have made this order, rather than a person."""
    names = list(map(str, paths))
    return any(all(key(a) <= key(b) for a, b in pairwise(names)) for key in _ALPHABETS)


def in_channel_order(paths: list[Path]) -> tuple[list[Path], list[str]]:
    """Return the files in the order of their channels, and any warnings.

    Names that differ only by one number go in its order. Others stay as given, unless that is alphabetical and their
    numbers agree on another order.
    """
    if (numbers := numbering(paths)) is not None:
        return [path for _, path in sorted(zip(numbers, paths, strict=True))], []
    keys = [natural(path) for path in paths]
    crossed = [(a, b) for a, b in combinations(keys, 2) if _parts_at_a_number(a, b) and a > b]
    if not crossed or not is_alphabetical(paths):
        return paths, []
    if all(x >= y for a, b in crossed for x, y in zip(_numbers(a), _numbers(b), strict=False)):
        paths = sorted(paths, key=natural)
        return paths, [f"the files came in alphabetical order, and are taken in their numbers' order: {listed(paths)}"]
    return paths, [f"the numbers in the files' names disagree, so the alphabetical order stands: {listed(paths)}"]


def _parts_at_a_number(a: list[str | int], b: list[str | int]) -> bool:
    return isinstance(next((x for x, y in zip(a, b, strict=False) if x != y), None), int)


def _numbers(key: list[str | int]) -> list[int]:
    return [part for part in key if isinstance(part, int)]


def numbering(paths: list[Path]) -> list[int] | None:
    """Return each file's number, if that is all that the names differ by."""
    names = [path.name for path in paths]
    parts = [re.split(r"(\d+)", name) for name in (names if len(set(names)) > 1 else map(str, paths))]
    if len({tuple(part[::2]) for part in parts}) != 1:
        return None
    differing = [numbers for numbers in zip(*(part[1::2] for part in parts), strict=True) if len(set(numbers)) > 1]
    return [int(number) for number in differing[0]] if len(differing) == 1 else None


def gap_warnings(files: list[Path]) -> list[str]:
    """A file that is missing would move every later microphone to the wrong place."""
    for (number, path), (next_number, next_path) in pairwise(zip(numbering(files) or [], files, strict=False)):
        if next_number > number + 1:
            return [f"the files skip from {path.name} to {next_path.name}, but are taken as neighbouring channels"]
    return []


def listed(paths: list[Path]) -> str:
    names = [path.name for path in paths]
    return ", ".join(names if len(names) <= _MOST_NAMED else [*names[: _MOST_NAMED - 1], "…", names[-1]])
