"""Gamut mapping: from any colour to one that the printer can nearly make."""
