"""The MQTT output, and the broker that sunbell brings when the user has none."""
