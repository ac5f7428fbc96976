"""The users' rates and SINRs among a record's arrays. With them, a CDF need not build the draws."""

from contextlib import suppress

import numpy as np

from benchsuite.contract.answer import Answer
from benchsuite.contract.description import describe
from benchsuite.contract.estimated import kind_of, truth_of
from benchsuite.contract.problem import Problem
from benchsuite.records.packing import Arrays

PREFIX = "each "  # No field of an answer can have a name with a space


def as_arrays(problem: Problem, answer: Answer) -> Arrays:
    """Compute the users' values on the true channel, under the names that they are stored by.

    If a subclass's code fails here, there are none. The figure that needs them reports the fault.
    """
    with suppress(Exception), np.errstate(all="ignore"):
        found = describe(kind_of(problem)).per_user(truth_of(problem), answer)
        return {PREFIX + name: values.astype(float) for name, values in found.items()}
    return {}


def users_in(arrays: Arrays) -> Arrays:
    """Return the stored values by their plain names, such as "user_rate"."""
    stored = (name for name in arrays if name.startswith(PREFIX))
    return {name.removeprefix(PREFIX): arrays[name] for name in stored}
