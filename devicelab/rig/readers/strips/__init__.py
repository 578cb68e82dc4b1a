"""Instruments that read a whole strip in one swipe, through ArgyllCMS."""
