"""Spectrophotometers, each a codec without I/O and a driver that is handed its port."""

TABLE_NAMES = ("spectroscan",)
HAND_READER_NAMES = ("spectrolino", "mf45")
