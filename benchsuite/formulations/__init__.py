"""The built-in problems, one folder each. Importing a folder defines its problem and families."""

from benchsuite.formulations import unit_modulus, wmmse_step  # isort: skip
from benchsuite.formulations import sum_mi, ris_rate, min_power, mimo_rate  # isort: skip

__all__ = ["mimo_rate", "min_power", "ris_rate", "sum_mi", "unit_modulus", "wmmse_step"]
