"""The controls for the analysis settings."""
