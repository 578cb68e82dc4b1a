"""Readings in, verdicts out. Nothing here reads a file, a journal or a device."""
