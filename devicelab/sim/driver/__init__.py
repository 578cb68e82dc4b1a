"""A printer behind a driver and a queue, which take RGB pages and hide their inks."""
