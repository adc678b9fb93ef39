"""Where the picture under the map comes from: a photo, or through OpenCV a video file or a camera."""

import sys
import threading
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from PyQt5.QtGui import QImage

from beamscope.base.errors import InputError

PHOTO_SUFFIXES = (".jpg", ".jpeg", ".png", ".bmp", ".gif", ".tif", ".tiff", ".webp", ".heic")
VIDEO_SUFFIXES = (".mp4", ".m4v", ".mov", ".avi", ".mkv", ".webm", ".mpg", ".mpeg", ".wmv")
_LONGEST_FILM_PX = 1280  # each picture of a film is scaled again for the screen
_USUAL_RATE = 30.0  # pictures a second, for a file that does not say
_LONGEST_SKIP = 30  # pictures: decoding more than a second's worth takes longer than seeking
_CLOSING_S = 2.0  # an unplugged camera's read may never return


def image_of(pixels: np.ndarray) -> QImage:
    """Copy (rows, columns, 3) bytes into the format that Qt scales fastest."""
    (rows, columns, _), data = pixels.shape, pixels.tobytes()
    image = QImage(data, columns, rows, 3 * columns, QImage.Format.Format_RGB888)
    return image.convertToFormat(QImage.Format.Format_RGB32)


class Film:
    """A video file, or the camera with that number, read in a thread so that the window never waits.

    `latest` is the newest picture, and `on_news` is called from the thread when it or `fault` changes.
    """

    def __init__(self, origin: Path | int, on_news: Callable[[], None]) -> None:
        self._opencv, self._origin, self._on_news = _opencv(), origin, on_news
        if isinstance(origin, Path):
            origin.open("rb").close()
        self.latest: QImage | None = None
        self.fault = ""
        self._time_s, self._closed, self._woken = 0.0, False, threading.Event()
        self._thread = threading.Thread(target=self._run, name="film", daemon=True)
        self._thread.start()

    def go_to(self, time_s: float) -> None:
        """A video keeps time with the sound. A camera shows the present."""
        if time_s != self._time_s:
            self._time_s = time_s
            self._woken.set()

    def close(self) -> None:
        self._closed = True
        self._woken.set()
        self._thread.join(_CLOSING_S)

    def _run(self) -> None:
        origin = self._origin
        capture = self._opencv.VideoCapture(origin if isinstance(origin, int) else str(origin.resolve()))
        try:
            (self._watch if isinstance(origin, int) else self._play)(capture)
        finally:
            capture.release()
            if not self._closed:
                self.fault = self._explanation()
                self._on_news()

    def _watch(self, capture: Any) -> None:
        while not self._closed and self._take(capture):
            pass

    def _play(self, capture: Any) -> None:
        """Past the video's end, its last picture stays."""
        rate = capture.get(self._opencv.CAP_PROP_FPS)
        rate = rate if rate > 0 else _USUAL_RATE
        count = int(capture.get(self._opencv.CAP_PROP_FRAME_COUNT))
        last = count - 1 if count > 0 else sys.maxsize
        shown, playable = 0, self._take(capture)
        while playable and not self._closed:
            if (wanted := min(int(self._time_s * rate), last)) != shown:
                if 0 < wanted - shown <= _LONGEST_SKIP:
                    for _ in range(wanted - shown - 1):
                        capture.grab()
                else:
                    capture.set(self._opencv.CAP_PROP_POS_FRAMES, wanted)
                self._take(capture)
                shown = wanted
            self._woken.wait()
            self._woken.clear()

    def _take(self, capture: Any) -> bool:
        arrived, pixels = capture.read()
        if arrived:
            self.latest = self._image(pixels)
            self._on_news()
        return arrived

    def _image(self, pixels: np.ndarray) -> QImage:
        opencv = self._opencv
        if (share := _LONGEST_FILM_PX / max(pixels.shape)) < 1:
            pixels = opencv.resize(pixels, None, fx=share, fy=share)
        return image_of(opencv.cvtColor(pixels, opencv.COLOR_BGR2RGB))

    def _explanation(self) -> str:
        if isinstance(self._origin, Path):
            return f"{self._origin.name} cannot be read as a video. Save it as MP4."
        if self.latest is not None:
            return f"Camera {self._origin + 1} has stopped. Was it unplugged?"
        return f"Camera {self._origin + 1} gives no picture. It may be absent, in use, or not allowed to this program."


def _opencv() -> ModuleType:
    try:
        import cv2
    except ImportError:
        raise InputError(
            'videos and cameras need the camera extra: pip install "beamscope[camera]", which adds '
            "opencv-python-headless. Photos work without it."
        ) from None
    return cv2
