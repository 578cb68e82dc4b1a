"""The names of the choices in a separation, for a command line that must load fast."""

OBJECTIVES = ("spectral", "weighted", "colorimetric", "multistage", "metamerism")
PREFERENCES = ("smoothest", "least-ink", "least-grain")
OPTIMIZERS = ("fast", "simplex", "powell", "conjugate-gradient", "quasi-newton", "l-bfgs-b")
STARTS = ("km", "light", "dark")
INTENTS = ("perceptual", "relative", "saturation", "absolute")  # in the ICC's order
NO_COPYRIGHT = "No copyright is claimed."
# The a* and b* of black-and-white prints, relative to the paper.
TONES = {
    "neutral": (0, 0),
    "warm": (1.5, 5),
    "cool": (-1, -4),
    "sepia": (4, 11),
    "selenium": (3, -1),
}
