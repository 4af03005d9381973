"""Reading the routines and the constants that the Fortran marks for binding."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

_ROUTINE = re.compile(
    r"((?:^ *!>.*\n)+) *(pure |elemental |)subroutine (\w+)\((.*)\)\n((?s:.*?))end subroutine \3", re.MULTILINE
)
_DECLARATION = re.compile(r"^ *(real|integer|type)(.*?)intent\((\w+)\)(.*?):: ([^!\n]*)(?:! \((.*)\))?", re.MULTILINE)
_ENUM = re.compile(r"((?:^ *!>.*\n)*?) *!> @enum (\w+)\n((?: *integer, parameter.*\n)+)", re.MULTILINE)


@dataclass(frozen=True)
class Argument:
    """A dummy argument. One of `assumed` shape whose last extent is `count` has a value for each point, or for all."""

    name: str
    type: str
    intent: str = "in"
    shape: tuple[str, ...] = ()
    assumed: bool = False
    optional: bool = False

    @property
    def per_point(self) -> bool:
        """Whether its last axis runs over the points."""
        return self.assumed and self.shape[-1] == "count"


@dataclass(frozen=True)
class Entry:
    """One mark: an entry point's language, name and form, and the words that follow them."""

    language: str
    name: str
    form: str = "whole"
    words: tuple[str, ...] = ()


@dataclass(frozen=True)
class Routine:
    """A marked subroutine."""

    module: str
    name: str
    summary: str
    elemental: bool
    arguments: tuple[Argument, ...]
    entries: tuple[Entry, ...] = field(default=())

    def over_points(self) -> "Routine":
        """Return the routine, or for an elemental one the loop that cyclo_loops makes of it."""
        if not self.elemental:
            return self
        arguments = (it if it.type == "type" else replace(it, shape=("count",), assumed=True) for it in self.arguments)
        return replace(self, module="cyclo_loops", name=f"{self.name}_loop", elemental=False, arguments=(*arguments,))


@dataclass(frozen=True)
class Enumeration:
    """Marked integer constants, each with its name, its value and its comment."""

    name: str
    summary: str
    members: list[tuple[str, str, str]]


def _comment(lines: str) -> list[str]:
    return [line.strip().removeprefix("!>").strip() for line in lines.splitlines()]


def _arguments(body: str) -> Iterator[Argument]:
    for kind, _, intent, attributes, names, noted in _DECLARATION.findall(body):
        for name, extents in re.findall(r"(\w+)(?:\(([^)]*)\))?", names):
            assumed = ":" in extents
            written = noted if assumed and noted else "count" if extents == ":" else extents
            shape = tuple(written.split(", ")) if written else ()
            yield Argument(name, kind, intent, shape, assumed, "optional" in attributes)


def routines(source: str) -> Iterator[Routine]:
    """Return the marked subroutines in the text of one module."""
    module = re.findall(r"^module (\w+)", source, re.MULTILINE)[0]
    for comment, prefix, name, order, body in _ROUTINE.findall(re.sub(r"&\n *", "", source)):
        marks = [line[1:].split() for line in _comment(comment) if line.startswith("@")]
        if not marks:
            continue
        declared = {argument.name: argument for argument in _arguments(body.partition("\n\n")[0])}
        entries = tuple(Entry(mark[0], mark[1], (*mark, "whole")[2], tuple(mark[3:])) for mark in marks)
        summary = " ".join(line for line in _comment(comment) if not line.startswith("@"))
        arguments = tuple(declared[key] for key in order.split(", "))
        yield Routine(module, name, summary, prefix == "elemental ", arguments, entries)


def enumerations(source: str) -> Iterator[Enumeration]:
    """Return the marked groups of constants in the text of one module."""
    for comment, name, lines in _ENUM.findall(source):
        yield Enumeration(name, " ".join(_comment(comment)), re.findall(r":: (\w+) = (\d+)(?:  ! (.*))?", lines))
