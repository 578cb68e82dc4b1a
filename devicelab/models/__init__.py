"""Printer models: fitting, prediction and the model file."""
