"""The measurement set, colorimetry and errors."""
