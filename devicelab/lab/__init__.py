"""The lab folder: its rig file and its journal."""
