"""The inside of the simulated printer: its parser, its heads and its replies."""
