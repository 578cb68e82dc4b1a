"""Input larger than this is refused at once."""

MAX_INKS = 12
MAX_BANDS = 512
MAX_PATCHES = 200_000
MAX_MEASUREMENT_FILE_BYTES = 500_000_000
