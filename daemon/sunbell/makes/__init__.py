"""How each make of device speaks MQTT: levels to messages, and a message to a graded report."""
