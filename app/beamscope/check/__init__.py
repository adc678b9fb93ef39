"""Checking an array against its sound: cells, then waves that need no geometry, then findings and repairs."""
