"""From the rig file and a list of patches to sheets on paper."""
