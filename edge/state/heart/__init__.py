"""Judgements about the heart: its rate, its rhythm, and how far each lead can be believed."""
