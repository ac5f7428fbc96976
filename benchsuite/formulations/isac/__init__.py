"""The best sensing that meets every user's SINR."""

from benchsuite.formulations.isac import families

__all__ = ["families"]
