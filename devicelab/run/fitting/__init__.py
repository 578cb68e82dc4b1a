"""From the readings of a run to its verified model."""
