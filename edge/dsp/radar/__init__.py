"""Heart and breathing rates from a radar."""
