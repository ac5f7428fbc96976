"""A parent's family as a variant has it: the same draws, perhaps with further data."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from benchsuite.contract import options, settings, variants
from benchsuite.contract.argument import REQUIRED, Argument
from benchsuite.contract.description import describe
from benchsuite.contract.families import Family
from benchsuite.contract.filled import filled_in
from benchsuite.contract.problem import Problem
from benchsuite.errors import InputError
from benchsuite.model.streams import stream


def _with_arguments(problem: Problem, changes: dict[str, Any]) -> Problem:
    """Change arguments of a problem, which then computes those that it has filled in again."""
    if not changes:
        return problem
    computed = filled_in(problem, describe(type(problem)).channels)
    given = {name: value for name, value in problem.arguments().items() if name not in computed}
    return problem.from_arguments(given | changes)


@dataclass(frozen=True, eq=False, kw_only=True)
class InheritedFamily(Family):
    """Its parameters are the parent's, the extension's, and the variant's own numbers."""

    base: Family  # of the parent
    extension: Family | None  # as the variant has declared it, with `extends`

    @classmethod
    def of(cls, kind: type[Problem], base: Family, extension: Family | None) -> "InheritedFamily":
        own = extension or base
        return cls(
            own.name,
            kind,
            own.function,
            extension.file if extension else kind._file,
            own.version,
            axis_labels=base.axis_labels | own.axis_labels,
            base=base,
            extension=extension,
        )

    def declared(self) -> list[Family]:
        return [*self.base.declared(), *([self.extension] if self.extension else [])]

    @cached_property
    def _further_arguments(self) -> dict[str, Argument]:
        """The variant's arguments that the parent lacks, but for those of the extension's names."""
        taken = {*self.base.problem.axes, *self._of_extension, *settings.defaults(self.problem)}
        arguments = describe(self.problem).arguments
        return {name: one for name, one in arguments.items() if name not in taken}

    @cached_property
    def _numbers(self) -> dict[str, Argument]:
        """The variant's own arguments that one number can give."""
        further = self._further_arguments.items()
        return {name: one for name, one in further if not one.axes or one.broadcast}

    @property
    def _of_extension(self) -> dict[str, inspect.Parameter]:
        return self.extension.parameters if self.extension else {}

    def remarks(self) -> list[str]:
        own, theirs = describe(self.problem), describe(self.base.problem)
        lines = []
        for name in theirs.arguments.keys() & own.arguments.keys():
            default, argument = own.arguments[name].default, theirs.arguments[name]
            if name == "bits" and theirs.has_bits and not own.has_bits:
                lines.append(f"note: {own.name} has its own bits, so its phases stay continuous")
            elif isinstance(default, int | float) and default != argument.default:
                lines.append(
                    f"note: the family {self.base.name} sets {name}, so the default {default:g} "
                    f"of {own.name} does not apply"
                )
        return sorted(lines)

    def lacks(self) -> list[str]:
        if self.extension:
            return self.base.lacks()
        arrays = (one for name, one in self._further_arguments.items() if name not in self._numbers)
        return [*self.base.lacks(), *(one.name for one in arrays if one.default is REQUIRED)]

    @cached_property
    def parameters(self) -> dict[str, inspect.Parameter]:
        numbers = {}
        for name, one in self._numbers.items():
            # None leaves it to the class or to the extension, which may compute it.
            is_plain = isinstance(one.default, int | float) or one.default is REQUIRED
            default = one.default if is_plain and not self.extension else None
            numbers[name] = inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default)
        return numbers | self.base.parameters | self._of_extension

    def _split(self, given: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
        """Split parameters, without the settings, into the parent's and the variant's."""
        theirs = {name: value for name, value in given.items() if name in self.base.parameters}
        own = {n: v for n, v in given.items() if n not in theirs and n not in self.settings}
        return theirs, own

    def completed(self, given: dict[str, Any]) -> dict[str, Any]:
        theirs, own = self._split(given)
        return options.defaults(self.parameters) | self.base.completed(theirs) | own

    def _checked(self, name: str, value: Any) -> Any:
        if name in self._numbers:
            return self._numbers[name].number(value)
        return super()._checked(name, value)

    def _require_all_arrays(self) -> None:
        lacking = self.lacks()
        if lacking:
            raise InputError(
                f"the family {self.name} of {self.base.problem.name} gives no "
                f'{" and no ".join(lacking)}. Add that with @family("name", '
                f'{self.problem.__name__}, extends="{self.name}")'
            )

    def _require_distinct_names(self, given: dict[str, Any]) -> None:
        ambiguous = given.keys() & self._numbers.keys() & self.base.parameters.keys()
        if ambiguous:
            raise InputError(
                f"{min(ambiguous)} is both an argument of {self.problem.name} and a parameter of "
                f"the family {self.base.name}. Give the argument another name"
            )

    def _own_identity(self, values: dict[str, Any]) -> dict[str, Any]:
        """Pick the variant's parameters that are sizes, or that differ from their defaults."""
        defaults = options.defaults(self.parameters)
        return {
            name: values[name]
            for name in self.parameters
            if name not in self.base.parameters
            if name not in defaults
            or values[name] != defaults[name]
            or (name.isupper() and values[name] is not None)
        }

    def identity(self, given: dict[str, Any]) -> dict[str, Any]:
        """Check the parameters, and return those that name an instance."""
        self._require_all_arrays()
        self._require_distinct_names(given)
        theirs, own = self._split(options.defaults(self._of_extension) | given)
        checked = {name: self._checked(name, given[name]) for name in own if name in given}
        values = self.completed(theirs | checked)
        missing = self.parameters.keys() - values.keys()
        if missing:
            raise InputError(f"the family {self.name} needs the parameter {min(missing)}")
        of_parent = self.base.identity(theirs)
        if self.extension and self.extension.validate:
            self.extension.validate(values)
        return of_parent | self._own_identity(values) | settings.changed(given, self.settings)

    def draw(self, seed: int, identity: dict[str, Any]) -> Problem:
        theirs, own = self._split(identity)
        values = self.completed(identity)
        numbers = {n: own[n] for n in self._numbers if n in own}
        drawn = self.base.draw(seed, theirs)
        if self.extension is None:
            return variants.each_of_a_pair(
                drawn, lambda one: variants.as_variant(one, self.problem, numbers)
            )
        rng = stream(seed, f"family {self.name} of {self.problem.name}")
        made = self.function(rng, drawn, **{name: values[name] for name in self._of_extension})
        if isinstance(made, Mapping):
            return variants.each_of_a_pair(
                drawn, lambda one: variants.as_variant(one, self.problem, {**made, **numbers})
            )
        self.require_own_problem(made)
        return variants.each_of_a_pair(made, lambda one: _with_arguments(one, numbers))
