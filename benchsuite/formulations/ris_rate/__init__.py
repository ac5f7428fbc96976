"""The weighted sum rate with a RIS."""

from benchsuite.formulations.ris_rate import families

__all__ = ["families"]
