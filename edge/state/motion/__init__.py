"""The load in G, the body's motion, and its response to each manoeuvre."""
