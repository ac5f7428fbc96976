"""The least power that meets every user's SINR."""

from benchsuite.formulations.min_power import families

__all__ = ["families"]
