"""Making a model from an earlier one: after a change, or with a part of it done again."""
