"""From samples to snapshots, and what is measured from them. Both sides and the array check read it."""
