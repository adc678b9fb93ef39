"""Reading and writing the description of an array."""
