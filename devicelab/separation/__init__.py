"""From colours to ink values: inversion, light inks, gamuts and ICC profiles."""
