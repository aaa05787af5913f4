"""What the vehicle says: whether it is parked, and whether its controls have gone still."""
