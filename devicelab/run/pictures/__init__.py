"""`print`: from a picture to a sheet of a lab."""
