"""The instruments that a person holds."""
