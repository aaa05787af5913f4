"""The parts of the text reader: devices' layouts, the choice of columns, and the timing of intervals."""
