"""What all ESC/P2 printers share, and their descriptions are checked against."""

BOTTOM_SLACK_ROWS = 10  # between the last printable row and the line that ejects the sheet
FIRST_TWO_BIT_CODE = 0x10
RASTER_BASE = 14400  # ESC ( D usually gives its pitches in these parts of an inch
SIZE_FIELD = "{size}"
