"""Plain tables: CSV, TSV and .xlsx."""
