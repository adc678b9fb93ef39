"""Reading what a widget really shows."""

import numpy as np
from PyQt5.QtGui import QColor, QImage


def pixels_of(picture):
    image = picture.convertToFormat(QImage.Format_RGBX8888)
    return np.frombuffer(image.bits().asstring(image.sizeInBytes()), np.uint8).reshape(image.height(), -1, 4)[..., :3]


def places_of(plot, colour):
    """Return the x and y of the pixels that have a colour, below the heading."""
    same = np.abs(pixels_of(plot.grab().toImage()).astype(int) - QColor(colour).getRgb()[:3]).max(axis=2) < 30
    same[:26] = False
    return np.nonzero(same)[::-1]
