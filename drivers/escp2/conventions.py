"""What all ESC/P2 printers share, and their descriptions are checked against."""

HEADS = ("K", "C", "M", "Y", "LC", "LM")
BOTTOM_SLACK_ROWS = 10  # between the last printable row and the line that ejects the sheet
FIRST_TWO_BIT_CODE = 0x10
SIZE_FIELD = "{size}"
