"""The rendering intents. Light enough for the command line to import at start."""

INTENTS = ("perceptual", "relative", "saturation", "absolute")  # in the ICC's order
