"""Plans: which patches a run prints, stage by stage, and what it works out from them."""

from devicelab.run.plans.plan import DEFAULT_PLAN, SOLIDS, legal_inks

__all__ = ["DEFAULT_PLAN", "SOLIDS", "legal_inks"]
