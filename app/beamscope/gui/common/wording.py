"""How the window writes numbers."""

from beamscope.geometry.axes import Direction


def number(value: float, decimals: int = 1, signed: bool = False) -> str:
    """Format with a true minus sign, and no sign on what rounds to zero."""
    rounded = round(value, decimals) + 0.0
    return f"{rounded:{'+' if signed and rounded else ''}.{decimals}f}".replace("-", "−")


def direction_text(direction: Direction, decimals: int = 1) -> str:
    if len(direction) == 1:
        return f"{number(direction[0], decimals, signed=True)}°"
    return f"{number(round(direction[0], decimals) % 360, decimals)}° / {number(direction[1], decimals)}°"


def short_number(value: float) -> str:
    """Format with only the decimals that it needs."""
    return f"{value + 0.0:g}".replace("-", "−")


def clock(seconds: float) -> str:
    minutes, tenths = divmod(round(seconds * 10), 600)
    return f"{minutes}:{tenths / 10:04.1f}"


def stretch_text(stretch_s: tuple[float, float]) -> str:
    return " to ".join(map(clock, stretch_s))


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
