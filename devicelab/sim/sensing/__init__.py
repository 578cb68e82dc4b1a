"""The optics, sensor and state that all simulated instruments share."""
