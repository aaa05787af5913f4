"""The vigil command."""
