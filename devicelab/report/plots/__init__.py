"""Plots: one description gives both the picture and its numbers."""
