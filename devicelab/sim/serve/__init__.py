"""The simulated devices behind pseudo-terminals and a loopback port, for other programs."""
