"""Spectrophotometers, each a codec without I/O and a driver that is handed its port."""
