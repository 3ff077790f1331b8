"""Recipes as written: TheMealDB's JSON, schema.org's JSON-LD, and the built-in corpus."""

import html
import json
import re
from collections.abc import Iterator
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

from evobridge.errors import InputError
from evobridge.files.text import read_text

MOST_RECIPES = 5_000
MOST_BYTES = 50_000_000
_SUFFIXES = (".json", ".jsonld", ".jsonl", ".ndjson", ".html", ".htm")
_FORMATS = "Recipes are read from TheMealDB's JSON, and from schema.org Recipe JSON-LD, alone or in a saved web page."
_SCRIPT = re.compile(r"<script[^<>]{0,200}ld\+json[^<>]{0,200}>(.*?)</script", re.I | re.S)


class Written(NamedTuple):
    title: str
    ingredients: list[tuple[str, str]]
    """(measure, name). The name is empty where one line holds both."""
    method: str
    category: str = ""


class Skipped(NamedTuple):
    title: str
    reason: str


def built_in() -> list[Written]:
    """The model-written corpus."""
    text = resources.files(__package__).joinpath("corpus.txt").read_text(encoding="utf-8")
    blocks = (block.strip().split("\n", 2) for block in text.split("\n\n")[1:])
    return [Written(title, [(line, "") for line in lines.split("; ")], method) for title, lines, method in blocks]


def read_recipes(path: Path) -> list[Written | Skipped]:
    """Every recipe in a file, or in a folder's files and subfolders."""
    found: list[Written | Skipped] = []
    if path.is_dir():
        for file in sorted(path.rglob("*")):
            hidden = any(part.startswith(".") for part in file.relative_to(path).parts)
            if file.suffix.lower() in _SUFFIXES and file.is_file() and not hidden:
                try:
                    found += _read_file(file) or [Skipped(file.name, "the file holds no recipe")]
                except InputError as error:
                    found.append(Skipped(file.name, str(error)))
                _check_count(found, path)
    else:
        found = _read_file(path)
    if not found:
        raise InputError(f"{path} holds no recipes. {_FORMATS}")
    return found


def _check_count(found: list[Written | Skipped], path: Path) -> None:
    if len(found) > MOST_RECIPES:
        raise InputError(f"{path} has more than the limit of {MOST_RECIPES:,} recipes")


def _read_file(path: Path) -> list[Written | Skipped]:
    text = read_text(path, MOST_BYTES).strip()
    found: list[Written | Skipped] = []
    if not text.startswith(("<", "{", "[")):
        raise InputError(f"{path} is neither JSON nor a web page. {_FORMATS}")
    broken = ""  # a page's other script blocks are no concern of ours, so long as its recipe can be read
    for source in _SCRIPT.findall(text) if text.startswith("<") else [text]:
        try:
            for record in (each for document in _documents(source.strip()) for each in _records(document)):
                found.append(_recipe(record, f"recipe {len(found) + 1} of {path.name}"))
                _check_count(found, path)
        except json.JSONDecodeError as error:
            broken = (
                f"{path}, line {text.count(chr(10), 0, text.find(source)) + error.lineno}: not valid JSON ({error.msg})"
            )
            found += [Skipped(path.name, broken)] * (source is not text and '"Recipe"' in source)
        except RecursionError:
            raise InputError(f"{path} is nested too deeply to be recipes") from None
    if broken and not (found and text.startswith("<")):
        raise InputError(broken)
    return found


def _documents(text: str) -> Iterator[Any]:
    """One JSON value, or several in a row, as when replies are appended to one file."""
    decoder, at, gap = json.JSONDecoder(strict=False, parse_int=str), 0, re.compile(r"[\s,]*")
    while at < len(text):
        document, at = decoder.raw_decode(text, at)
        yield document
        at = gap.match(text, at).end()  # type: ignore[union-attr]


def _records(content: Any) -> Iterator[dict[str, Any]]:
    if isinstance(content, dict):
        record = {key.strip().lower(): value for key, value in content.items()}
        typed = re.search(r"\brecipe\b", str(record.get("@type", "")), re.I)
        if typed or record.keys() & {"strmeal", "strinstructions", "recipeingredient"}:
            yield record
            return
        content = list(content.values())
    if isinstance(content, list):
        for item in content:
            yield from _records(item)


def _recipe(record: dict[str, Any], place: str) -> Written | Skipped:
    name = _text(record.get("strmeal") or record.get("name") or record.get("headline"))
    title = " ".join(name.split())[:200] or place
    slots = sorted(int(key[13:]) for key in record if re.fullmatch(r"stringredient\d{1,4}", key))
    pairs = [(_text(record.get(f"strmeasure{n}")), _text(record.get(f"stringredient{n}"))) for n in slots]
    ingredients = [(measure, name) for measure, name in pairs if name]
    lines = _text(record.get("recipeingredient") or record.get("ingredients")).split("\n")
    ingredients += [(line.strip(), "") for line in lines if line.strip() and not line.strip().endswith(":")]
    method = _text(record.get("strinstructions") or record.get("recipeinstructions"))
    if not ingredients or not method:
        return Skipped(title, f"it has no {'instructions' if ingredients else 'ingredients'}")
    return Written(title, ingredients, method, _text(record.get("strcategory") or record.get("recipecategory")))


def _text(value: Any) -> str:
    """The plain text of a string, a HowToStep, a HowToSection or a list of them."""
    if isinstance(value, list):
        return "\n".join(filter(None, map(_text, value)))
    if isinstance(value, dict):
        if "value" in value:  # a PropertyValue
            return " ".join(_text(value.get(key)) for key in ("value", "unitText", "name"))
        return _text(next((value[key] for key in ("itemListElement", "text", "@value", "name") if value.get(key)), ""))
    if value is None or isinstance(value, bool):
        return ""
    text = re.sub(r"(?i)<(?:br|/p|/li)\s*/?>|\r\n?", "\n", html.unescape(str(value)))
    text = re.sub(r"(?i)</?(?:p|li|ol|ul|b|i|em|strong|span|div|a)\b[^<>]{0,300}>", "", text)
    return re.sub(r"[\0-\x09\x0b-\x1f\ud800-\udfff\xa0]", " ", text).strip()
