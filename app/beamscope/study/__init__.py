"""The approximate transform in theory: what it costs, and what it does to beams."""
