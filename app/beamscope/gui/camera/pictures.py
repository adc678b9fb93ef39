"""Where the picture under the map comes from: a photo, or through OpenCV a video file or a camera."""

import sys
import threading
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from PyQt5.QtGui import QImage

from beamscope.base.errors import InputError

PHOTO_SUFFIXES = (".jpg", ".jpeg", ".png", ".bmp", ".gif", ".tif", ".tiff", ".webp", ".heic", ".heif")
VIDEO_SUFFIXES = (".mp4", ".m4v", ".mov", ".avi", ".mkv", ".webm", ".mpg", ".mpeg", ".wmv")
_LONGEST_FILM_PX = 1280  # each picture of a film is scaled again for the screen
_LONGEST_SKIP_S = 1.0  # decoding more than this takes longer than seeking
_CLOSING_S = 2.0  # an unplugged camera's read may never return


def image_of(pixels: np.ndarray) -> QImage:
    """Copy (rows, columns, 3) bytes into the format that Qt scales fastest."""
    (rows, columns, _), data = pixels.shape, pixels.tobytes()
    image = QImage(data, columns, rows, 3 * columns, QImage.Format.Format_RGB888)
    return image.convertToFormat(QImage.Format.Format_RGB32)


class _Frame(NamedTuple):
    time_s: float
    pixels: np.ndarray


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
        # macOS asks the user for the camera, which it can do only on the main thread. Elsewhere that would stall us.
        capture = self._open() if isinstance(origin, int) and sys.platform == "darwin" else None
        self._thread = threading.Thread(target=self._run, args=(capture,), name="film", daemon=True)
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

    def _open(self) -> Any:
        origin = self._origin
        return self._opencv.VideoCapture(origin if isinstance(origin, int) else str(origin.resolve()))

    def _run(self, capture: Any) -> None:
        capture = capture or self._open()
        try:
            (self._watch if isinstance(self._origin, int) else self._play)(capture)
        finally:
            capture.release()
            if not self._closed:
                self.fault = self._explanation()
                self._on_news()

    def _watch(self, capture: Any) -> None:
        while not self._closed and (reading := capture.read())[0]:
            self._show(reading[1])

    def _play(self, capture: Any) -> None:
        """Show the last picture whose timestamp is due: a phone's come unevenly. Past the end, the last stays."""
        shown, coming = None, self._read(capture)
        while (shown or coming) and not self._closed:
            wanted_s, due = self._time_s, shown
            if (shown and wanted_s < shown.time_s) or (coming and wanted_s > coming.time_s + _LONGEST_SKIP_S):
                due, coming = None, self._seek(capture, wanted_s)
            while coming and (due is None or coming.time_s <= wanted_s) and not self._closed:
                due, coming = coming, self._read(capture)
            if due and due is not shown:
                self._show((shown := due).pixels)
            self._woken.wait()
            self._woken.clear()

    def _seek(self, capture: Any, time_s: float) -> _Frame | None:
        """Return a picture from before that time. OpenCV seeks as if the rate were even, so it may land later."""
        rate, count = (capture.get(each) for each in (self._opencv.CAP_PROP_FPS, self._opencv.CAP_PROP_FRAME_COUNT))
        start_s, back_s = min(time_s, count / rate) if rate > 0 < count else time_s, _LONGEST_SKIP_S / 4
        while True:
            start_s, back_s = max(start_s - back_s, 0), 2 * back_s
            capture.set(self._opencv.CAP_PROP_POS_MSEC, 1000 * start_s)
            if ((frame := self._read(capture)) and frame.time_s <= time_s) or not start_s:
                return frame

    def _read(self, capture: Any) -> _Frame | None:
        arrived, pixels = capture.read()
        return _Frame(capture.get(self._opencv.CAP_PROP_POS_MSEC) / 1000, pixels) if arrived else None

    def _show(self, pixels: np.ndarray) -> None:
        self.latest = self._image(pixels)
        self._on_news()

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
