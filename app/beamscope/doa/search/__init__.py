"""Finding and counting sources in single time-frequency bins. docs/finding.md explains the method."""
