"""A model in a form that is quick to evaluate and to differentiate."""
