"""Readings that another program takes, and that the user imports."""
