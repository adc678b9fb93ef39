"""The window. Only this package imports Qt; this file and `launch` do not, so they can say when Qt is missing."""
