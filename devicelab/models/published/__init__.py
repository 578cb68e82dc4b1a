"""The printer models of the papers, and the searches that calibrate them."""
