"""Reading a photo to lay a map over."""

import math
from numbers import Real
from pathlib import Path
from typing import NamedTuple

import numpy as np

from beamscope.base.errors import InputError
from beamscope.io.results.camera import FIELD_OF_VIEW_RANGE_DEG, Camera

_LONGEST_SIDE = 2560  # pixels: more than a screen shows, so that zooming has some detail to find
_FULL_FRAME_MM = math.hypot(36, 24)  # the diagonal to which a "35 mm equivalent" focal length refers


class Photo(NamedTuple):
    pixels: np.ndarray  # (rows, columns, 3) bytes
    field_of_view_deg: float | None  # from left to right; None for a landscape photo that does not name its lens


def read_photo(path: Path) -> Photo:
    """Return it the right way up, even where the camera only noted its turn.

    What is see-through becomes white, since a drawing's lines are mostly black.
    """
    from PIL import ExifTags, Image, ImageOps, UnidentifiedImageError  # slow to import
    from pillow_heif import register_heif_opener

    register_heif_opener()
    try:
        with Image.open(path) as image:
            photo = ImageOps.exif_transpose(image)
            focal_length_mm = image.getexif().get_ifd(ExifTags.IFD.Exif).get(ExifTags.Base.FocalLengthIn35mmFilm)
    except UnidentifiedImageError:
        raise InputError(
            f"{path} is not a picture that can be read; give a JPEG, PNG, HEIC, TIFF or WebP file"
        ) from None
    except (OSError, ValueError, SyntaxError, EOFError, RuntimeError, Image.DecompressionBombError) as error:
        raise InputError(f"cannot read the photo {path}: {getattr(error, 'strerror', None) or error}") from None
    if photo.mode.startswith("I;16"):  # converting would clip it to white
        photo = Image.fromarray((np.asarray(photo) >> 8).astype(np.uint8))
    photo = photo.convert("RGBA")
    photo.thumbnail((_LONGEST_SIDE, _LONGEST_SIDE))
    pixels = np.asarray(Image.alpha_composite(Image.new("RGBA", photo.size, "white"), photo).convert("RGB"))
    return Photo(pixels, _field_of_view_deg(*photo.size, focal_length_mm))


def _field_of_view_deg(width: int, height: int, focal_length_mm: object) -> float | None:
    """Without a focal length, the usual field of view belongs to the photo's longer side."""
    if isinstance(focal_length_mm, Real) and float(focal_length_mm) > 0:
        tangent = _FULL_FRAME_MM / 2 / float(focal_length_mm) * width / math.hypot(width, height)
    elif height > width:
        tangent = math.tan(math.radians(Camera.field_of_view_deg / 2)) * width / height
    else:
        return None
    return round(float(np.clip(2 * math.degrees(math.atan(tangent)), *FIELD_OF_VIEW_RANGE_DEG)), 1)
