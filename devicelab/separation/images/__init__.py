"""Separating whole pictures, band by band."""
