"""The simulated rig. It sees only what crosses the wire."""
