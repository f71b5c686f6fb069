"""Takes typed values out of parameters, with errors that name the key, value and expectation."""

from __future__ import annotations

import difflib
import math
import re
from collections.abc import Collection, Mapping
from typing import Any

from rolling_joint_ros.errors import MechanismError
from rolling_joint_ros.files.units import LENGTH_UNITS

REQUIRED: Any = object()
_NUMERAL = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_LARGEST = 1e15


def nest(values: Mapping[str, Any]) -> dict[str, Any]:
    """Turn dotted keys, and mappings among the values, into one tree."""
    tree: dict[str, Any] = {}
    for key, value in flatten(values).items():
        *groups, name = key.split(".")
        branch = tree
        for group in groups:
            branch = branch.setdefault(group, {})
            if not isinstance(branch, dict):
                raise MechanismError(f"'{group}' is both a value and a group of keys", key)
        if name in branch:
            raise MechanismError("is both a value and a group of keys", key)
        branch[name] = value
    return tree


def flatten(tree: Mapping[Any, Any], prefix: str = "") -> dict[str, Any]:
    values: dict[str, Any] = {}
    for key, value in tree.items():
        if isinstance(value, Mapping):
            values |= flatten(value, f"{prefix}{key}.")
        else:
            values[f"{prefix}{key}"] = value.tolist() if hasattr(value, "tolist") else value
    return values


def choices(name: str, valid: Collection[str]) -> str:
    """Say which valid name is nearest, and list them."""
    nearest = difflib.get_close_matches(name[:100], list(valid), 1, 0.5)
    hint = f"did you mean '{nearest[0]}'? " if nearest else ""
    listed = ", ".join(sorted(valid)[:30]) + (", …" if len(valid) > 30 else "")
    return f"{hint}{'E' if hint else 'e'}xpected one of {listed}"


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) <= _LARGEST


class Keys:
    """One group of parameters, which knows its own dotted path."""

    def __init__(self, values: Mapping[str, Any], path: str = "") -> None:
        self.values, self.path = values, path

    def __contains__(self, name: str) -> bool:
        return self.values.get(name) is not None

    def key(self, name: str) -> str:
        return ".".join(part for part in (self.path, name) if part)

    def wrong(self, name: str, expected: str) -> MechanismError:
        value = self.values.get(name)
        found = "missing" if value is None else f"got {repr(value)[:200]}"
        items = value if isinstance(value, list) else [value]
        if "number" in expected and any(
            isinstance(v, str) and _NUMERAL.fullmatch(v) for v in items
        ):
            found += ", and a number in quotes is text"
        return MechanismError(f"{found}; expected {expected}", self.key(name))

    def allow(self, valid: Collection[str]) -> None:
        for name, value in self.values.items():
            if name not in valid:
                shown = "" if isinstance(value, dict) else f" (with the value {repr(value)[:60]})"
                raise MechanismError(f"unknown key{shown}; {choices(name, valid)}", self.key(name))

    def group(self, name: str, required: str = "") -> Keys:
        """Return a group. `required` says what it must hold, if it may not be left out."""
        if (name in self or required) and not isinstance(self.values.get(name), dict):
            raise self.wrong(name, required or "a group of keys")
        return Keys(self.values.get(name) or {}, self.key(name))

    def _get(self, name: str, default: Any, valid: bool, expected: str) -> Any:
        if name not in self and default is not REQUIRED:
            return default
        if not valid:
            raise self.wrong(name, expected)
        return self.values[name]

    def number(
        self, name: str, default: Any = REQUIRED, least: float = -math.inf, above: bool = False
    ) -> float:
        """Return a number that is `least` or more, or strictly `above` it."""
        value: Any = self.values.get(name)
        valid = _is_number(value) and (value > least if above else value >= least)
        bound = "" if least == -math.inf else f" {'above' if above else 'of at least'} {least:g}"
        hint = ", with a decimal point" if isinstance(value, str) and "," in value else ""
        return float(self._get(name, default, valid, f"a finite number{bound}{hint}"))

    def integer(self, name: str, default: Any = REQUIRED) -> int:
        value: Any = self.values.get(name)
        return int(self._get(name, default, _is_number(value) and value % 1 == 0, "a whole number"))

    def numbers(
        self, name: str, default: Any = REQUIRED, sizes: Collection[int] = ()
    ) -> list[float]:
        value: Any = self.values.get(name)
        valid = isinstance(value, list | tuple) and all(map(_is_number, value))
        valid = valid and (not sizes or len(value) in sizes)
        count = f"{' or '.join(map(str, sizes))} " if sizes else ""
        values = self._get(name, default, valid, f"a list of {count}finite numbers")
        return [float(item) for item in values]

    def flag(self, name: str, default: bool) -> bool:
        return self._get(name, default, isinstance(self.values.get(name), bool), "true or false")

    def text(self, name: str, default: Any = REQUIRED) -> str:
        value = self.values.get(name)
        return str(self._get(name, default, type(value) in (str, int), "text"))

    def choice(self, name: str, valid: Collection[str], default: Any = REQUIRED) -> str:
        value = self.values.get(name)
        if isinstance(value, str) and value not in valid:
            problem = f"unknown {name} {repr(value)[:60]}; {choices(value, valid)}"
            raise MechanismError(problem, self.key(name))
        return self._get(
            name, default, isinstance(value, str), f"one of {', '.join(sorted(valid))}"
        )

    def unit(self, name: str) -> str:
        """Return the name of a unit of length, which may be written in any case."""
        value = self.values.get(name)
        is_known = isinstance(value, str) and value.lower() in LENGTH_UNITS
        return str(value).lower() if is_known else self.choice(name, LENGTH_UNITS)

    def names(self, name: str) -> list[str]:
        value: Any = self.values.get(name)
        valid = isinstance(value, list | tuple) and all(type(item) in (str, int) for item in value)
        hint = "; put quotes around names such as y, n, on and off"
        names = [str(item) for item in self._get(name, REQUIRED, valid, f"a list of names{hint}")]
        for item in names:
            if not item or "." in item or not item.isprintable():
                problem = f"got the name {item[:60]!r}; expected printable text without a dot"
                raise MechanismError(problem, self.key(name))
        return names
