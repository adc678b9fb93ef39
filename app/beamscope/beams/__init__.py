"""Beams: exact, through the fast approximate transform, or with rounded weights."""
