"""Targets that other programs print or measure: their export, and the import of readings."""
