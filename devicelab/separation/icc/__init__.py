"""ICC output profiles, version 2.4, from a model."""
