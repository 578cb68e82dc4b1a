"""What a lab has had: its fills and batches, and the versions of its models."""
