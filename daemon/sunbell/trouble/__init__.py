"""What is wrong now: what can go wrong, how that shows, and when people are told."""
