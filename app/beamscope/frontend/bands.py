"""Octave and third-octave bands, in the base-ten system of IEC 61260-1."""

from typing import NamedTuple

_NOMINAL = (100, 125, 160, 200, 250, 315, 400, 500, 630, 800)  # the thirds of one decade, as they are named
_THIRDS = range(-20, 21)  # from 1 kHz: 10 Hz to 100 kHz


class Band(NamedTuple):
    centre_hz: float  # nominal
    low_hz: float
    high_hz: float

    @property
    def label(self) -> str:
        return f"{self.centre_hz:g} Hz" if self.centre_hz < 1000 else f"{self.centre_hz / 1000:g} kHz"


def _bands(thirds: int) -> tuple[Band, ...]:
    def band(number: int) -> Band:
        decade, place = divmod(number, 10)
        low_hz, high_hz = (1000 * 10 ** ((number + side * thirds / 2) / 10) for side in (-1, 1))
        return Band(round(_NOMINAL[place] * 10.0 ** (decade + 1), 1), low_hz, high_hz)

    return tuple(band(number) for number in _THIRDS if number % thirds == 0)


OCTAVES = _bands(3)
THIRD_OCTAVES = _bands(1)
