"""The sources in figures: the readouts, the list, and naming a track."""
