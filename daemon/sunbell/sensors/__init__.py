"""From a sensor's message to a reading, and from readings to whether a condition is met."""
