"""The weighted sum rate of users with several antennas."""

from benchsuite.formulations.mimo_rate import families

__all__ = ["families"]
