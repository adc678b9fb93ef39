"""Checking an array against its sound: samples → segments' bins → TDOAs with no geometry → fit → findings and repairs.

TDOAs are path differences in metres, positive where a wave arrives earlier. A channel is a column of the input, and
a microphone an index into the array; both count from 0.
"""
