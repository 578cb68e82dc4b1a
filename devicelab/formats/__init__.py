"""This package reads and writes the files that other programs use."""
