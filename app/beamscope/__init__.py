"""A real-time beamformer for microphone arrays."""
