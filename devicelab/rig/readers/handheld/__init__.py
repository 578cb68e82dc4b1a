"""An instrument that a person places on each patch."""
