"""The lab folder and its journal."""
