"""The look, the wording and the small widgets that all panels share."""
