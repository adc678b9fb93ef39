"""Each track's colour, the same in the window and on paper. None is either side's orange or blue."""

_ON_DARK = ("#ff7ab8", "#6fe08a", "#b79cff", "#ff7a5c", "#4fe0d8", "#e8e070", "#d9b08c", "#d5dae3")
_ON_PAPER = ("#d62f83", "#1f9a43", "#7550d6", "#d9431f", "#0f958e", "#948c00", "#94643a", "#5b6472")


def track_colour(number: int, *, on_paper: bool = False) -> str:
    """Numbers count from 1. On paper it is darker, so that a thin line shows."""
    return (_ON_PAPER if on_paper else _ON_DARK)[(number - 1) % len(_ON_DARK)]
