"""Instruments that ArgyllCMS drives for us. Its programs run as processes of their own."""
