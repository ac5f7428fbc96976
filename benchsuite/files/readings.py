"""The readings that a file's shapes allow, and the choice among them."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import product
from math import prod

from benchsuite.contract.description import describe
from benchsuite.contract.problem import Problem
from benchsuite.errors import InputError
from benchsuite.files import conventions, simulators
from benchsuite.files.arrangement import Arrangement, Stated, Variables, argument_of, arranged
from benchsuite.files.axes import JOIN, PART, Names
from benchsuite.files.stacks import Along, FileArgument, InCells

MAX_INSPECTED_ENTRIES = 2**20  # up to this size, the numbers are checked under each reading
MOST_WITH_AN_AXIS_OF_PARTS = 4  # among the readings that are offered for a real channel
# These are added to a reading's oddity. A lower oddity ranks first.
SIMULATOR_ODDITY = -5.0  # the axes are those of a known simulator
STRUCTURE_ODDITY = -10.0  # the numbers have the structure of another argument
ONE_USER_ODDITY = 1.0  # a plain matrix may be another argument, for one user
ODDITY_PER_NAMED_MATRIX = 0.2  # for each matrix whose axes the user would have to name


@dataclass(frozen=True)
class Reading:
    """A possible arrangement, the flags that select it, and how unusual it is."""

    arrangement: Arrangement
    flags: tuple[str, ...]  # the flags to add to those already given
    oddity: float


@dataclass(frozen=True)
class Reader:
    """A file's variables, with what the user has said about their axes."""

    kind: type[Problem]
    variables: Variables
    stated: Stated
    columns: bool

    @property
    def main(self) -> str:
        return next(iter(self.variables))

    @property
    def matrices(self) -> list[str]:
        return [name for name in self.variables if len(self.kind.axes[name]) > 1]

    @property
    def is_stated(self) -> bool:
        """Tell whether the user has named the axes of every matrix."""
        return self.main in self.stated and self.stated.keys() >= set(self.matrices)

    def argument(self, name: str) -> FileArgument:
        return argument_of(self.kind, name, self.columns)

    def arranged(self, stated: Stated) -> Arrangement:
        """Arrange the variables with these axes. Axes that the user named take precedence."""
        return arranged(self.kind, self.variables, stated | self.stated, self.columns)

    def _fitting(self, stated: Stated) -> Arrangement | None:
        """Return the arrangement with these axes, or None if the shapes do not fit."""
        with suppress(InputError):
            if (found := self.arranged(stated)).fits:
                return found
        return None

    def by_simulator(self, layout: str) -> Stated:
        """Name the axes of each matrix that has this simulator's layout.

        Raise InputError if the main matrix does not have it.
        """
        simulator, stated = simulators.named(layout), {}
        for name in self.matrices:
            variable = self.variables[name]
            if name in self.stated:
                continue
            if names := simulators.order(simulator, self.argument(name), variable):
                stated[name] = names
            elif name == self.main:
                raise InputError(
                    f"{variable} cannot be read as {name} from {simulator.title}, whose channels "
                    f"are {simulator.words}"
                )
        return stated

    @cached_property
    def _conventions(self) -> list[conventions.Convention]:
        """List the conventions for the main argument, strongest first."""
        if self.main in self.stated:
            return [conventions.Convention([self.stated[self.main]])]
        alone = len(self.matrices) == 1
        found = conventions.of(self.argument(self.main), self.variables[self.main], alone)
        if self.columns and not self.argument(self.main).columns:
            return found[1:]  # the other links, which are transposed, say where the draws are
        return found

    def settled(self) -> Arrangement | None:
        """Return the arrangement that convention decides on, or None if it is unclear.

        The strongest convention under which any reading fits must allow exactly one.
        """
        for convention in self._conventions:
            found: dict[object, Arrangement] = {}
            for names in convention.orders:
                one = self._fitting({self.main: names} if names else {})
                if one and (one.is_whole or not convention.whole):
                    found.setdefault(one.main.long_axes, one)
            if found:
                return found.popitem()[1] if len(found) == 1 else None
        return self._without_agreement()

    def _without_agreement(self) -> Arrangement | None:
        """Return the usual arrangement although its shapes disagree, or None.

        The problem can then say where they disagree.
        """
        argument = self.argument(self.main)
        if self.main in self.stated:
            return self.arranged({})
        if argument.is_paged:
            if orders := self._conventions[0].orders:
                names = orders[0]
                return self.arranged({self.main: names} if names else {})
        elif not argument.columns:
            with suppress(InputError):
                return self.arranged({})
        return None

    def _orders(self, name: str, single: bool) -> list[Names]:
        """List a variable's possible orders. With --columns, users must be in columns."""
        argument = self.argument(name)
        found = conventions.possible(argument, self.variables[name], single or argument.is_paged)
        return [names for names in found if not (argument.columns and argument.in_rows(names))]

    def _completions(self, names: Names) -> Iterator[Stated]:
        """Yield axes for all matrices that agree with these axes of the main one.

        Those that need no further names come first.
        """
        options: list[list[Stated]] = []
        for name in self.matrices[1:]:
            pair = replace(self, variables={key: self.variables[key] for key in (self.main, name)})
            tried: list[Stated] = [{}, *({name: order} for order in self._other_orders[name])]
            distinct: dict[object, Stated] = {}
            for stated in tried:
                if one := pair._fitting({self.main: names} | stated):
                    distinct.setdefault(one.signature, stated)
            options.append(list(distinct.values()))
        for choice in product(*options):
            yield {self.main: names} | {k: order for one in choice for k, order in one.items()}

    @cached_property
    def _other_orders(self) -> dict[str, list[Names]]:
        """List the orders to try for each other matrix: none if the user named its axes."""
        open_ones = [name for name in self.matrices if name not in self.stated]
        return {name: self._orders(name, True) * (name in open_ones) for name in self.matrices[1:]}

    def _reading(self, one: Arrangement) -> Reading:
        """Find the flags that select an arrangement, and score how unusual it is."""
        named = {name: names for name, names in one.stated.items() if name not in self.stated}
        oddity = ODDITY_PER_NAMED_MATRIX * len(named)
        if self.main in named:
            layout, variable = one.first.argument.layout, self.variables[self.main]
            oddity += conventions.oddity(layout, variable, named[self.main], one.main.shape)
        flags = _axes_flags(self.main, named)
        column_arguments = describe(self.kind).layout.user_columns
        if (
            not self.columns
            and self.main in column_arguments
            and set(self.matrices) - set(column_arguments)
        ):
            by_columns = replace(self, columns=True)._fitting({self.main: one.stated[self.main]})
            in_columns = not one.first.argument.in_rows(one.first.order)
            if by_columns and in_columns and by_columns.signature == one.signature:
                own = flags[:1] if self.main in named else ()
                return Reading(
                    by_columns, (*own, "--columns"), oddity - ODDITY_PER_NAMED_MATRIX * len(named)
                )
        return Reading(one, flags, oddity)

    def _by_axes(self, single: bool) -> Iterator[Reading]:
        """Yield the plausible readings from all orders of the axes."""
        given = self.stated.get(self.main)
        usual = [names for c in self._conventions for names in c.orders if names and single]
        for names in [given] if given else [*self._orders(self.main, single), *usual]:
            for stated in self._completions(names):
                one = self._fitting(stated)
                if one and _is_plausible(one):
                    yield self._reading(one)

    def _by_simulators(self) -> Iterator[Reading]:
        """Yield a reading for each simulator whose layout fits."""
        for layout, simulator in simulators.SIMULATORS.items():
            if simulators.has_usual_axes(simulator, self.variables[self.main]):
                with suppress(InputError):
                    if one := self._fitting(self.by_simulator(layout)):
                        yield Reading(one, (f"--layout {layout}",), SIMULATOR_ODDITY)

    def _as_other_forms(self) -> Iterator[Reading]:
        """Yield readings of a lone array as another argument whose structure it has."""
        (_, matrix), *others = self.variables.items()
        described = describe(self.kind)
        forms = [*described.layout.structure]
        if self.main in forms:
            forms.append(described.lone_argument)
        for form in (form for form in forms if form != self.main):
            other = Reader(self.kind, {form: matrix, **dict(others)}, {}, False)
            names = [f"--var {name}={v.name}" for name, v in other.variables.items()]
            for one in other._by_axes(single=False):
                shape = one.arrangement.main.shape
                if form not in described.layout.structure:
                    yield Reading(one.arrangement, (*names, *one.flags), one.oddity)
                elif shows_structure(shape):
                    oddity = one.oddity + STRUCTURE_ODDITY
                    yield Reading(one.arrangement, (*names, *one.flags), oddity)
                elif described.layout.expects_a_form and _is_usual_for_one_user(one.arrangement):
                    yield Reading(one.arrangement, (*names, *one.flags), ONE_USER_ODDITY)

    def _with_parts(self, taken: Arrangement, real: list[str]) -> Iterator[Stated]:
        """Yield the axes of this arrangement, with parts on the same axis of each real matrix."""
        orders = {name: _axes_as_stated(taken, name) for name in taken.matrices}
        for place in reversed(range(len(orders[real[0]]))):
            for pattern in (PART, f"{{}}{JOIN}{PART}", f"{PART}{JOIN}{{}}"):
                from_end = place - len(orders[real[0]])
                yield {
                    name: [
                        pattern.format(axis)
                        if name in real and n - len(order) == from_end
                        else axis
                        for n, axis in enumerate(order)
                    ]
                    for name, order in orders.items()
                }

    def with_parts(self, taken: Arrangement, real: list[str]) -> list[Reading]:
        """List the readings that take these real channels for real and imaginary parts.

        Those with an axis of parts come first, and then those that share an axis, from the last.
        """
        free = replace(self, stated={})
        found = (
            [] if self.stated else [r for r in self.readings() if PART in r.arrangement.first.order]
        )
        found = found[:MOST_WITH_AN_AXIS_OF_PARTS]
        for stated in self._with_parts(taken, real):
            one = free._fitting(stated)
            if one and _is_plausible(one):
                found.append(Reading(one, _axes_flags(self.main, stated), 0.0))
        return _distinct(found)

    def readings(self) -> list[Reading]:
        """List all readings that fit, the likeliest first."""
        matrix = self.variables[self.main]
        small = prod(matrix.shape) <= MAX_INSPECTED_ENTRIES and not matrix.cells and matrix.load
        if small:
            loaded = replace(matrix, load=cache(matrix.values), load_slices=None)
            reader = replace(self, variables=self.variables | {self.main: loaded})
        else:
            reader = self
        found = list(reader._by_axes(single=False)) or list(reader._by_axes(single=True))
        if self.main not in self.stated and not self.columns:
            found += reader._by_simulators()
            if small and len(self.matrices) == 1:
                found += reader._as_other_forms()
        return _distinct(sorted(found, key=lambda reading: reading.oddity))


def _distinct(readings: list[Reading]) -> list[Reading]:
    """Keep the first of the readings that give the same numbers."""
    distinct: dict[object, Reading] = {}
    for reading in readings:
        distinct.setdefault(reading.arrangement.signature, reading)
    return list(distinct.values())


def _axes_flags(main: str, stated: Stated) -> tuple[str, ...]:
    """Write the flags that name these axes."""
    prefixes = {name: "" if name == main else f"{name}=" for name in stated}
    return tuple(f"--axes {prefixes[name]}{','.join(stated[name])}" for name in stated)


def _axes_as_stated(one: Arrangement, name: str) -> Names:
    """Give the axes of an argument in an arrangement, as `--axes` would name them."""
    if one.stated.get(name):
        return one.stated[name]
    stack = one.stacks[name]
    array = stack.parts[0] if isinstance(stack, InCells) else stack
    return array.order if isinstance(array, Along) else FileArgument(one.kind, name).usual_order


def _is_usual_for_one_user(one: Arrangement) -> bool:
    """Tell whether an arrangement is a single draw of one user's matrix, as it stands."""
    own = one.first.argument.layout.own
    return one.main.long_axes == own[1:] and one.main.count == 1


def shows_structure(shape: tuple[int, ...]) -> bool:
    """Tell whether a draw of this shape can lack a structure. A thinner one has any."""
    return min(shape[0], *shape[-2:]) > 1


def _is_plausible(one: Arrangement) -> bool:
    """Tell whether the sizes are within limits, and the first draw has the right structure."""
    argument, variable = one.first.argument, one.first.variable
    has_structure = describe(one.kind).layout.structure.get(argument.name)
    try:
        argument.check_size(variable, one.main.shape)
        if has_structure and one.main.count and prod(variable.shape) <= MAX_INSPECTED_ENTRIES:
            return has_structure(one.main.take(range(1))[0])
    except InputError:
        return False
    return True
