"""What the window knows: the engine's results, their recent past, and what is remembered between runs."""
