"""Which problems are instances of one function, as far as their names say."""

import re
from typing import NamedTuple

from evobridge.errors import InputError
from evobridge.names import convert, join_name, parse_name

SUITES = ("bbob", "pbo", "cec2022", "cec2013", "sbox")

_REPEATS = ("instance", "seed")


class Function(NamedTuple):
    """`options` are all but those that only pick an instance."""

    family: str
    options: tuple[tuple[str, str], ...] = ()
    has_instances: bool = False

    def __str__(self) -> str:
        return join_name(self.family, dict(self.options))


class Member(NamedTuple):
    """Of one of ioh's suites."""

    suite: str
    function: int
    instance: int
    n: int


def member_of(source: str | None, name: str, dimension: int) -> Member | None:
    """`source` is the text that a problem was made from. Release 0.2.0 kept only the name of an object of ioh."""
    source = source or name * bool(re.fullmatch(r"\w+:function=\d+,instance=\d+,n=\d+", name))
    if source.partition(":")[0].strip() not in SUITES:
        return None
    suite, options = parse_name(source)
    function, instance = (convert(options.get(key, "1"), int) for key in ("function", "instance"))
    return Member(suite, function % 1000, instance, dimension)  # ioh's own ids of CEC 2022 start at 1001


def function_of(source: str | None, name: str, dimension: int) -> Function:
    if member := member_of(source, name, dimension):
        return Function(member.suite, (("function", str(member.function)), ("n", str(dimension))), True)
    try:
        family, options = parse_name(source or name)
    except InputError:  # an object's name is any text
        return Function(name)
    rest = tuple((key, value) for key, value in options.items() if key not in _REPEATS)
    return Function(family, rest, len(rest) < len(options))
