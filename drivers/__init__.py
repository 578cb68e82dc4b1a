"""The hardware layer. Internal; knows nothing of targets, models or labs."""
