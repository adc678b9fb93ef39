"""What a user can choose, and what follows from it for one array and sample rate."""
