"""Ways to get a job's bytes to a printer."""
