"""Widgets for live devices."""
