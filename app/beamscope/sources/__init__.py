"""Where samples come from: recordings and the simulator."""
