"""Recognise the files of vehicle routing benchmarks, which list places but pose another problem."""

import re

from evobridge.errors import InputError

_SOLOMON = re.compile(r"(?im)^\W*VEHICLES?\W*NUMBER\b[\s\S]{0,80}CAPACITY|^ *CUST NO\. +XCOORD\. +YCOORD\.")
_FLEET = re.compile(r"(?i)vehicle|capacity|fleet")
_ORDERS = re.compile(r"(?i)demand|ready.?time|due.?date|request")


def refuse_benchmark(text: str, source: str) -> None:
    if _SOLOMON.search(text):
        raise _refusal(f"{source} is in Solomon's vehicle routing format")
    rows = [line.split() for line in text.split("\n")[:30] if line.strip()]
    only_numbers = len(rows) > 3 and all(re.fullmatch(r"[-+.0-9]+", word) for row in rows for word in row)
    if only_numbers and 3 <= len(rows[0]) <= 5 and len(rows[0]) != len(rows[-2]) >= 3:
        whose = "Cordeau's, Li and Lim's and the OR-Library's"
        raise _refusal(f"{source} looks like a vehicle routing file, with a first line of sizes, as {whose} have")


def explain_failure(text: str, error: InputError) -> InputError:
    """The error for a file that is no table, with its likely cause if that is vehicle routing."""
    if _FLEET.search(text) and _ORDERS.search(text):
        return _refusal(f"{error}. It looks like a vehicle routing file, with vehicles and demands")
    return error


def _refusal(cause: str) -> InputError:
    return InputError(
        f"{cause}. tsp plans one round trip, with no capacities or time windows; "
        "for that, save the places as a table with the columns x and y"
    )
