"""The front panel: screens, display, knob and buzzer."""
