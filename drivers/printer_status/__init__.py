"""Asking an Epson printer how it is, and the jobs that look after its heads."""
