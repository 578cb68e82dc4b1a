"""The compiled solver, which works on 16 colours at once."""
