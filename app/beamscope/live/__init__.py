"""Live devices: capture, recording, channel health and playback. Only `portaudio` imports sounddevice."""
