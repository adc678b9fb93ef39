"""Finding, counting, measuring and tracking sources."""
