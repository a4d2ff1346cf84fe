"""Finding devices and sensors on a broker, and turning them into settings."""
