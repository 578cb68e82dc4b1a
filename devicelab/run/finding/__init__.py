"""Finding a sheet on the table."""
