"""Capture, recording and playback through PortAudio."""
