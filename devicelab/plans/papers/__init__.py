"""The targets and routines of the five papers, from first sheet to error table."""
