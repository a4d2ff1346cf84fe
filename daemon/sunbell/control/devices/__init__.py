"""Who has a device, and the way from that and from its messages into its state machine."""
