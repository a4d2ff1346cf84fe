"""Where events go. Each output has its own outbox and thread, so that none delays another."""
