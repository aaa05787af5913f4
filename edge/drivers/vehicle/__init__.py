"""The vehicle's CAN bus, which is only ever listened to."""
