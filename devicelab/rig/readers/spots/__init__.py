"""What the table and the hand instruments share: they read one spot at a time."""
