"""Patch sets, sheet layout and rendering. Internal; knows nothing of devices or models."""
