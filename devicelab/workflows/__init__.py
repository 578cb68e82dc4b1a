"""The kinds of run. Each says which patches come next, and what their readings mean."""
