"""A lab's models over time: their versions, the changes since, and whether each still holds."""
