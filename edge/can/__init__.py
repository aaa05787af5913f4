"""CAN frames to the vehicle's channels, for the live bus and for logs of it alike."""
