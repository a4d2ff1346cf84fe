"""Home Assistant's MQTT discovery: each site is a device that reads sunbell's ordinary topics."""
