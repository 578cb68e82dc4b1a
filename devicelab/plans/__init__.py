"""Which patches a run prints, stage by stage, and what it works out from them."""
