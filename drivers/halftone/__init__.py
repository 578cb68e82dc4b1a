"""Ink planes to dots."""
