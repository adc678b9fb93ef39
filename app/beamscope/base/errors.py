"""The one error type for bad input, and the one failure that is no fault."""

import errno
import os
import stat
import sys
from typing import IO, Any


class InputError(ValueError):
    """A file, device or option cannot be used. The message names the cause and is fit to show to a user."""


def reader_has_gone(error: Exception, output: IO[Any]) -> bool:
    """Say whether the pipe `output` was closed at its other end, which Windows reports as an invalid argument."""
    if sys.platform == "win32" and isinstance(error, OSError) and error.errno == errno.EINVAL and not error.filename:
        return stat.S_ISFIFO(os.fstat(output.fileno()).st_mode)
    return isinstance(error, BrokenPipeError)
