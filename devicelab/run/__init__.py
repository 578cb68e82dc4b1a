"""The orchestrator: plans, printing, registration, measuring and checks."""
