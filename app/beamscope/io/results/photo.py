"""Reading a photo to lay a map over."""

from pathlib import Path

import numpy as np

from beamscope.base.errors import InputError

_LONGEST_SIDE = 2560  # pixels: more than a screen shows, so that zooming has some detail to find


def read_photo(path: Path) -> np.ndarray:
    """Return (rows, columns, 3) bytes, the right way up even where the camera only noted its turn.

    What is see-through becomes white, since a drawing's lines are mostly black.
    """
    from PIL import Image, ImageOps, UnidentifiedImageError  # slow to import

    try:
        with Image.open(path) as image:
            photo = ImageOps.exif_transpose(image)
    except UnidentifiedImageError:
        raise InputError(f"{path} is not a picture that can be read; give a JPEG, PNG, TIFF or WebP file") from None
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        raise InputError(f"cannot read the photo {path}: {getattr(error, 'strerror', None) or error}") from None
    if photo.mode.startswith("I;16"):  # converting would clip it to white
        photo = Image.fromarray((np.asarray(photo) >> 8).astype(np.uint8))
    photo = photo.convert("RGBA")
    photo.thumbnail((_LONGEST_SIDE, _LONGEST_SIDE))
    return np.asarray(Image.alpha_composite(Image.new("RGBA", photo.size, "white"), photo).convert("RGB"))
