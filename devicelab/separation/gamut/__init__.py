"""What a printer can print, and what becomes of the colours that it cannot."""
