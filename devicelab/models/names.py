"""The models on offer. Light enough for the command line to import at start."""

DEFAULT_MODEL = "gp"
MODEL_NAMES = ("gp", "ynsn")
