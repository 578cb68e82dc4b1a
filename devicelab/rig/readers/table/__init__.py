"""A table that finds a sheet by its marks and reads it unattended."""
