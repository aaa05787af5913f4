"""A modelled person, scenarios, and emulators that sit below the drivers."""
