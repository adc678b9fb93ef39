"""Where the microphones are, and how directions are named."""
