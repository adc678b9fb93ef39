"""One exactly steered beam, as sound."""
