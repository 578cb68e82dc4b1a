"""Printing a picture with a lab's model."""
