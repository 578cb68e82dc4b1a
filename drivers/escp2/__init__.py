"""Epson's raster language: printer descriptions, weave, job writer and job reader."""
