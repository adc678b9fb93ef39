"""Weights and synthesis for listening and separation."""
