"""Writers and senders of results."""
