"""Checking a rig, and the chores of its first day."""
