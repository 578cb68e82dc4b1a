"""Noticing that the rig has drifted from a model, and bringing it back."""
