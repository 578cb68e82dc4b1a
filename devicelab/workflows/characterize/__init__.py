"""The main job: from a plan to a verified model."""
