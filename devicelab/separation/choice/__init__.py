"""The choice among the mixtures of ink that give a colour."""
