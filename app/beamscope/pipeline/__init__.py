"""One stream from blocks of samples to immutable results."""
