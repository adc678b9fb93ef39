"""Errors, units, and safe reading and writing of small files."""
