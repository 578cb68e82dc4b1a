"""The names of the choices in a separation, for a command line that must load fast."""

OBJECTIVES = ("spectral", "weighted", "colorimetric", "multistage", "metamerism")
PREFERENCES = ("smoothest", "least-ink", "least-grain")
OPTIMIZERS = ("fast", "simplex", "powell", "conjugate-gradient", "quasi-newton", "l-bfgs-b")
STARTS = ("km", "light", "dark")
