"""The models on offer. Light enough for the command line to import at start."""

DEFAULT_MODEL = "gp"
JUXTAPOSED_MODELS = ("barycentric", "two-by-two")
MODEL_NAMES = (
    "gp",
    "neugebauer",
    "ynsn",
    "km",
    "cellular-km",
    "cellular",
    "advanced-cellular",
    "ink-spreading",
    *JUXTAPOSED_MODELS,
)
