"""Ink on paper, from drops to spectra."""
