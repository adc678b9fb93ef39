"""What the window saves: a report, tables, pictures, a clip, the talkers' sound, the array."""
