"""Vigil watches a driver or pilot through ECG, pulse oximetry and breathing."""
