"""Delay-and-sum's steered response power (SRP), in a form for each kind of array. `beams.sides` chooses."""
