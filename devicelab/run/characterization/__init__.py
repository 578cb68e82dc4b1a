"""The main job, and its forecast."""
