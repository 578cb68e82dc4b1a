"""Characterize a multi-ink printer. The commands are the public interface."""

__all__: list[str] = []
