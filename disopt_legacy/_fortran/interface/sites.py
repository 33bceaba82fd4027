"""Finds each CALL of the solver with the callbacks that it passes, and checks them together."""

from collections.abc import Collection, Iterator, Sequence

from ..meaning.dump import Symbol, Unit
from ..meaning.scopes import View
from ..source.errors import FortranError
from ..source.statements import ProgramUnit, Statement
from .actuals import Actual, actuals_of
from .callbacks import (
    fault_of_sizes,
    ignores_x,
    is_ours,
    refusal,
    routines_in,
    settle,
    with_usual_types,
)
from .calls import OURS, PROCEDURES, ListReader, Site, constant, refuse
from .description import CALLBACKS, IGNORED, Entry, Interface, Lists


def calls_in(
    views: Sequence[View], described: Lists, compiled: Collection[str]
) -> Iterator[tuple[View, Unit, Statement]]:
    """`compiled` are the names in the user's object files, which may hold an adapter."""
    own = {name for v in views for unit in v.units if not unit.is_nested for name in unit.entries()}
    names = {name for name in OURS if name.lower() not in {*own, *compiled}}
    if described.call:
        if (name := described.call.name.upper()).lower() in own:
            raise FortranError(
                f"--call describes {name}, but the program has its own. Leave that routine out."
            )
        names.add(name)
    for view in views:
        for unit in view.units:
            for call in view.statements_of(unit):
                if call.kind == "CALL" and call.name in names:
                    attributes = unit.find(call.name.lower()).attributes
                    bodies = [u for v in views for u in v.source.units if u.name == call.name]
                    _check_interfaces(call, [body for body in bodies if body.is_interface])
                    is_own = attributes & {"DUMMY", "INTERNAL-PROC", "MODULE-PROC"}
                    if not is_own and ("USE-ASSOC" not in attributes or bodies):
                        yield view, unit, call


def _check_interfaces(call: Statement, bodies: Sequence[ProgramUnit]) -> None:
    """The solver is called as in Fortran 77, by the addresses of its arguments."""
    for statement in (statement for body in bodies for statement in body.own):
        if "(:" in statement.text or ",VALUE" in statement.text:
            raise FortranError(
                f"{statement.place}: {call.name} takes no assumed shape and no VALUE. Declare its "
                "arrays with (*) here."
            )


def _form(callback: Interface) -> Interface:
    """What the routines that one adapter calls must have in common."""
    entries = tuple(entry._replace(size=0) for entry in callback.entries or ())
    return callback._replace(name="", entries=entries, ignores_x=False)


def _serving_all(alike: Sequence[Interface]) -> Interface | None:
    if not alike:
        return None
    entries = tuple(map(max, zip(*(one.entries or () for one in alike), strict=True)))
    return alike[0]._replace(entries=entries, ignores_x=any(one.ignores_x for one in alike))


class Checker:
    def __init__(
        self, views: Sequence[View], described: Lists, integer: str, is_as_written: bool
    ) -> None:
        """`integer` is the type that the library's entries take. A program that `is_as_written` may
        yet be built with wide reals."""
        self._routines, self._described, self._integer = routines_in(views), described, integer
        self._reader = ListReader(self._routines, described.call, integer)
        self._is_as_written = is_as_written
        self._views = views

    def check(self, view: View, unit: Unit, statement: Statement) -> Site:
        site = Site(view, unit, statement, None, [], [])
        actuals = actuals_of(statement, view, unit)
        call = self._reader.read(site, actuals)
        given = dict(zip(call.roles, actuals, strict=True))
        n, m = (constant(size, call, given) for size in "NM")
        callbacks = {}
        for role in CALLBACKS:
            if found := self._callback(site, role, given, n, m):
                callbacks[role] = found
        if any(one.ignores_x for one in callbacks.values()):
            site.notes.append(
                f"{statement.place}: a callback never uses its own X, so each point is put in "
                f"{given['X'].text}."
            )
        lists = Lists(call, **callbacks)
        if "M" in (*call.roles, *dict(call.settings)) and m != 0 and not lists.const:
            if "CONST" not in given:
                refuse(site, "it has M, but no routine gives C. Name one with --const")
        elif lists.const and m == 0 and "M" not in given:
            refuse(site, "a routine gives C, but the list has no M. Give its value, as in M=2")
        if "H" in given and not lists.gives("G"):
            refuse(site, "its callback has no G, which VA09AD needs")
        is_plain = self._reader.is_plain(call, given, n) and all(
            role != "gradients" and is_ours(one, role, self._integer, m) and not one.ignores_x
            for role, one in callbacks.items()
        )
        if not is_plain and "CONST" in given and not lists.const:
            entries = (
                Entry(IGNORED, type=e.type) if e.role == "CONST" else e for e in call.entries or ()
            )
            lists = lists._replace(call=call._replace(entries=tuple(entries)))
        return site._replace(lists=None if is_plain else lists)

    def _callback(
        self, site: Site, role: str, given: dict[str, Actual], n: int | None, m: int | None
    ) -> Interface | None:
        described: Interface | None = getattr(self._described, role)
        actual = given.get(role.upper())
        if role != "funct" and "H" in given:
            described = described if role == "gradients" else None
        if role == "const" and m == 0 and "M" in given:
            return None
        if actual is not None and role == "const" and described is None:
            # Where M is 0, any name will do for CONST.
            is_dummy = "DUMMY" in actual.symbol.attributes
            if actual.text == given.get("FUNCT", Actual("", Symbol(""))).text or not (
                is_dummy or self._reader.is_routine(actual)
            ):
                return (
                    None if m is None else refuse(site, f"M is {m}, but {actual.text} is no CONST")
                )
        first = self._described.funct
        if actual is None and described and first and described.name == first.name:
            actual = given.get("FUNCT")  # One routine serves as both.
        if actual is None:
            names = [described.name.lower()] if described else [role] * (role == "funct")
            names = names or ["const"] * (role == "const" and m != 0 and self._has("const"))
        else:
            names = sorted({name for name, _ in self._passed(actual.symbol.name, site.unit, set())})
            if "PROCEDURE" not in actual.symbol.attributes and actual.text not in site.undeclared:
                site.undeclared.append(actual.text)
        found = [self._settled(site, role, name, described, given["X"], n, m) for name in names]
        if len({one and _form(one) for one in found}) > 1:
            refuse(site, f"it can be given {' or '.join(names).upper()}, whose arguments differ")
        if not found and actual is not None:
            found = [with_usual_types(described or Interface(role, None), role, self._integer)]
        one = _serving_all([one for one in found if one])
        if one is None or actual is None:
            return one
        # Then its name is that of the first place in the list that passes it.
        return one._replace(name=next(r for r in PROCEDURES if given.get(r) == actual))

    def _has(self, name: str) -> bool:
        return any(routine.name == name for routine in self._routines)

    def _settled(
        self,
        site: Site,
        role: str,
        name: str,
        described: Interface | None,
        x: Actual,
        *sizes: int | None,
    ) -> Interface | None:
        module, _, bare = name.rpartition("::")
        routines = (
            r
            for r in self._routines
            if r.name == bare and module in ("", r.unit.host.name if r.unit.host else "")
        )
        routine = next(routines, None)
        if routine is None:
            unseen = (described or Interface(name, None))._replace(name=name)
            return with_usual_types(unseen, role, self._integer)
        if (
            role == "const"
            and sizes[1] is None
            and not any(o.target or o.calls for o in routine.unit.code)
        ):
            return None  # It stands in for constraints that the program does not have.
        if described and described.name.lower() != name and self._has(described.name.lower()):
            # That description is of another routine, and serves only if this one shows nothing.
            try:
                return self._settled(site, role, name, None, x, *sizes)
            except FortranError:
                pass
        found, note = settle(routine, role, described, self._routines, self._is_as_written)
        if fault := fault_of_sizes(found, routine, sizes[0], sizes[1]):
            raise refusal(
                routine, role, fault, described if described and described.entries else None
            )
        site.notes.extend([note] * bool(note))
        host = routine.unit.host
        # One that ignores its X may count on the solver to work in the array that is passed. But
        # a CONST may just as well use what FUNCT has left.
        is_shared = x.symbol.attributes & {"IN-COMMON", "USE-ASSOC", "DUMMY"}
        if is_shared and (x.is_array or not x.size) and ignores_x(found, routine):
            origins = self._passed(x.symbol.name, site.unit, set())
            is_read = role == "funct" or routine.storage.may_reach(routine.unit, origins)
            found = found._replace(ignores_x=is_read)
        return found._replace(name=f"{host.name}::{bare}" if host else bare)

    def _passed(self, name: str, unit: Unit, seen: set[tuple[str, str]]) -> set[tuple[str, Unit]]:
        """The routines or variables that this name can stand for, each where it is named."""
        if "DUMMY" not in unit.find(name).attributes:
            return {(name, unit)}
        while name not in unit.symbols and unit.host:
            unit = unit.host
        seen.add((unit.name, name))
        places = {
            entry: k
            for entry, dummies in unit.entries().items()
            for k, dummy in enumerate(dummies)
            if dummy.name == name
        }
        return {
            origin
            for view in self._views
            for caller in view.units
            for callee, passed in caller.calls
            for given in (passed[places[callee] :][:1] if callee in places else ())
            if given.variable and (caller.name, given.variable) not in seen
            for origin in self._passed(given.variable, caller, seen)
        }
