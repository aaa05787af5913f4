"""The pulse wave: pulses, perfusion and the ratio of ratios."""
