"""Following sources over time, in a stream and over a whole recording."""
