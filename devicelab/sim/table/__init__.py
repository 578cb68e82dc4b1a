"""The simulated SpectroScan: its table, its measuring head and its serial line."""
