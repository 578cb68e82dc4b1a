"""The serial protocol of the GretagMacbeth Spectrolino head and SpectroScan table."""
