"""The one loop that carries out every run: print, read, check, and ask for the next stage."""
