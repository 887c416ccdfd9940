"""Turns a pipeline and its settings, as Python has them, into what the program reads."""

import hashlib
import json
import math
import numbers
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ._function import Function
from ._problems import Fault, PipelineError
from ._program import Event
from ._tabulated import Table, is_table_alone, table_in, with_own_points
from ._units import has_unit

PathLike = str | os.PathLike[str]
Pipeline = PathLike | Mapping[str, Any]
MAX_NESTING = 32


def digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:12]


class Request:
    """A pipeline with the changes that `set` makes to it."""

    def __init__(self, pipeline: Pipeline, changes: Mapping[str, Any] | None) -> None:
        if not isinstance(changes, Mapping | None):
            raise PipelineError(Fault('`set` must be a dict, such as {"time.step": 0.1}'))
        self._tables: dict[str, Table] = {}
        self._text: str | None = None
        self._functions: dict[str, Function] = {}
        self._samples: dict[str, str] = {}
        self.overrides = [
            f"{key}={self._json(value, str(key))}" for key, value in (changes or {}).items()
        ]
        if isinstance(pipeline, Mapping):
            self._text = self._json(pipeline, "", indent=2)
            self.name = self._name_of_dict(self._text)
        elif isinstance(pipeline, str | os.PathLike):
            self.name = os.path.expanduser(pipeline)
        else:
            kind = type(pipeline).__name__
            raise PipelineError(Fault(f"a pipeline is a path or a dict, and this is a {kind}"))
        if "\n" in self.name:
            advice = "write it to a file, or make it a dict with `yaml.safe_load`"
            raise PipelineError(Fault(f"this is a pipeline's text and not its path; {advice}"))

    def _name_of_dict(self, text: str) -> str:
        """It decides the folder of results, which two different dicts must not share."""
        samples = sorted(digest(values) for values in self._samples.values())
        return "pipeline-" + digest("\n".join([text, *self.overrides, *samples]))

    def answer(self, wanted: Sequence[Event]) -> bool:
        """Evaluates our functions where the program wants them, and says if there were any."""
        ours = [event for event in wanted if event["function"] in self._functions]
        for event in ours:
            function = self._functions[event["function"]]
            self._samples[event["file"]] = function.values(event["points"], event["params"])
        if self._text:
            self.name = self._name_of_dict(self._text)
        return bool(ours)

    def default_folder(self) -> Path:
        return Path("results", Path(self.name).stem)

    def encode(self) -> bytes:
        files = {name: table.text for name, table in self._tables.items()} | self._samples
        request = {"pipeline": self._text, "set": self.overrides, "files": files}
        return json.dumps(request).encode()

    def fault(self, event: Event) -> Fault:
        """Names the place as the user knows it, which is not a line of text that we wrote."""
        message, key, file = event["message"], event.get("key"), event.get("file")
        if file in self._tables:
            table = self._tables[file]
            return Fault(message, table.key, table.place_of(event["line"]))
        if self._text and key and "." not in key and message.startswith("unknown key"):
            message += " (a key that only held the anchors of a YAML file can be deleted)"
        is_ours = file is None or file.startswith("--set") or (self._text and file == self.name)
        return Fault(message, key, None if is_ours else f"{file}:{event['line']}:{event['column']}")

    def _json(self, value: object, key: str, indent: int | None = None) -> str:
        return json.dumps(self._plain(value, key, 0), indent=indent, ensure_ascii=False)

    def _plain(self, value: object, key: str, depth: int) -> object:
        def below(part: object, name: object) -> object:
            return self._plain(part, f"{key}.{name}" if key else str(name), depth + 1)

        if depth > MAX_NESTING:
            raise PipelineError(Fault(f"values may be nested {MAX_NESTING} deep", key))
        if value is None or isinstance(value, str | bool):
            return value
        if callable(value) and key.split(".")[-2:-1] == ["observables"]:
            value = {"kind": "function", "value": value}
        elif callable(value):
            value = {"function": value}
        elif is_table_alone(value, key):
            value = {"y": value}
        if isinstance(value, Mapping):
            entries = self._with_table_as_file(with_own_points(value, key), key)
            entries = self._with_function_by_name(entries, key)
            plain = {str(name): below(part, name) for name, part in entries.items()}
            if len(plain) < len(entries) or not all(isinstance(n, str | int) for n in entries):
                raise PipelineError(Fault("the keys here must be different strings", key))
            return plain
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        if has_unit(value):
            advice = 'give a plain number in atomic units, or a formula such as "0.5*eV"'
            raise PipelineError(Fault(f"this has a unit, which would be lost; {advice}", key))
        if isinstance(value, numbers.Complex) and not isinstance(value, np.timedelta64):
            return _number(value, key)
        if isinstance(value, Sequence) and not isinstance(value, bytes):
            return [below(part, index) for index, part in enumerate(value)]
        if hasattr(value, "__array__") and not hasattr(value, "columns") and not _is_time(value):
            if np.ma.is_masked(value):
                raise PipelineError(Fault("this has masked entries; remove them", key))
            return self._plain(np.asarray(value).tolist(), key, depth + 1)
        advice = "give a number, a formula in a string, a function, a list, a dict or a table"
        raise PipelineError(Fault(f"a {type(value).__name__} cannot be used here; {advice}", key))

    def _with_function_by_name(self, entries: Mapping[Any, Any], key: str) -> Mapping[Any, Any]:
        if not callable(entries.get("function")) or key.endswith("observables"):
            return entries
        # `set` may give another at the same key.
        name = key + "'" * sum(own.rstrip("'") == key for own in self._functions)
        function = self._functions[name] = Function(entries["function"], key, "y_unit" in entries)
        return {
            **entries,
            "function": name,
            "arguments": function.arguments,
            "defaults": function.defaults,
        }

    def _with_table_as_file(self, entries: Mapping[Any, Any], key: str) -> Mapping[Any, Any]:
        table = table_in(entries, key)
        if table is None:
            return entries
        name = f"the arrays of {key} ({digest(table.text)})"
        self._tables[name] = table
        return {**entries, **table.columns, "file": name}


def _is_time(array: object) -> bool:
    """NumPy's times have a unit, which a plain number would lose."""
    return np.asarray(array).dtype.kind in "mM"


def _number(value: numbers.Complex, key: str) -> int | float | str:
    if isinstance(value, numbers.Integral):
        return int(value)
    number = complex(value)
    # JSON has no such number. The program knows where its word may stand.
    if number == math.inf:
        return "inf"
    if not (math.isfinite(number.real) and math.isfinite(number.imag)):
        raise PipelineError(Fault(f"{value} is not a finite number; replace it", key))
    return f"{number.real!r} + ({number.imag!r})*i" if number.imag else number.real
