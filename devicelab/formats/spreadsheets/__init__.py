"""This package reads and writes plain tables: CSV, TSV and .xlsx."""
