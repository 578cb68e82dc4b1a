"""Measuring sheets, on a table or by hand, and deciding which readings to trust."""
