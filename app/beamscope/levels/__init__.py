"""How loud each source is."""
