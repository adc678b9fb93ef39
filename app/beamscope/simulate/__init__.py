"""Scenes, and the simulated recordings that they describe."""
