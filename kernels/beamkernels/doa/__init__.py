"""Kernels that estimate directions of arrival (DOA) and levels."""
