"""Wake, sleep, fatigue and stress. Signs decide when to ask, and only a missed check is sleep."""
