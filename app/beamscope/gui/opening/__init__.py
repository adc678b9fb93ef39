"""From the files that a user picks or drops to a recording and its array."""
