"""The link to Home Assistant's WebSocket API, by which its entities are heard and driven."""
