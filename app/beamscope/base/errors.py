"""The one error type for bad input."""


class InputError(ValueError):
    """A file, device or option cannot be used. The message names the cause and is fit to show to a user."""
