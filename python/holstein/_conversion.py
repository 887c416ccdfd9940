"""Converts a whole table, by the dimensions that it records for its columns."""

import json
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas
import pyarrow
from numpy.typing import ArrayLike, NDArray

from ._problems import Error, Fault, PipelineError

Powers = Mapping[str, float]
BASES = ("energy", "mass", "length", "current", "time")
MOST_ROUNDED = 1_000_000
"""A column with more different values than this is not one that anybody selects by."""
USUAL = {"energy": "hartree", "mass": "amu", "length": "bohr", "time": "au"}


@dataclass(frozen=True)
class Unit:
    size: float
    """In atomic units."""
    symbol: str


class Units:
    """A unit for each base. Without its own, a current counts electrons per unit of time."""

    def __init__(self, given: Mapping[str, str] | None, record: Mapping[str, Any]) -> None:
        """Those that are `given` by name, or else the pipeline's, from its `run.json`."""
        known = record.get("known_units")
        if not known:
            raise Error(
                "these results record no dimensions; run the pipeline again, from its cache"
            )
        if given is None and "units" not in record:
            example = '{"time": "fs", "energy": "eV"}'
            raise PipelineError(
                Fault(f"the pipeline has none; name them, as in {example}", "units")
            )
        for base, name in (given or {}).items():
            if base not in BASES or known.get(name, {}).get("base", "") not in (base, None):
                names = [name for name in known if known[name]["base"] == base]
                choices = f"one of {names}" if base in BASES else f"a unit for one of {list(BASES)}"
                raise PipelineError(Fault(f"give {choices}", f"units.{base}"))
        names_of_bases = USUAL | dict(given or {})
        chosen = {base: known[name] for base, name in names_of_bases.items()}
        self._bases = {
            base: Unit(unit["size"], unit["symbol"])
            for base, unit in (record["units"] if given is None else chosen).items()
        }

    def of(self, powers: Powers) -> Unit:
        own = Counter(powers)
        if "current" not in self._bases:
            own["time"] -= own.pop("current", 0)
        size = 1.0
        above: list[str] = []
        below: list[str] = []
        for base in filter(own.get, BASES):
            unit, power = self._bases[base], own[base]
            size *= unit.size**power
            raised = unit.symbol if abs(power) == 1 else f"{unit.symbol}^{abs(power):g}"
            (above if power > 0 else below).append(raised)
        return Unit(size, "/".join([" ".join(above) or "1", *below]) if above or below else "")


class Dimensions:
    """What one table records. An unknown dimension is `None`, and a pure number has none."""

    def __init__(self, table: pyarrow.Table) -> None:
        recorded = json.loads(table.schema.metadata[b"holstein.dimensions"])
        self._columns: dict[str, Powers | None] = recorded["columns"]
        self._observables: dict[str, Powers | None] = recorded["observables"]

    def follows_observable(self, column: str) -> bool:
        return "observable" in (self._columns.get(column) or {})

    def unit(self, units: Units, column: str, observable: str = "") -> Unit:
        """What is of unknown dimension stays in atomic units."""
        own, of_row = self._columns.get(column, {}), self._observables.get(observable, {})
        if own is None:
            return Unit(1, "a.u.")
        exponent = own.get("observable", 0)
        powers = {base: own.get(base, 0) + exponent * (of_row or {}).get(base, 0) for base in BASES}
        unit = units.of(powers)
        if of_row is None and exponent:
            return Unit(unit.size, f"a.u. {unit.symbol}".strip())
        return unit

    def converted(self, frame: pandas.DataFrame, units: Units) -> pandas.DataFrame:
        """`attrs["units"]` has the unit of each column. The column `unit` has the observables'."""
        frame, symbols = frame.copy(), {}
        names = frame["observable"].unique() if "observable" in frame else []
        for column in self._columns:
            if self.follows_observable(column):
                sizes = {name: self.unit(units, column, name).size for name in names}
                frame[column] = frame[column] / frame["observable"].map(sizes).astype(float)
                if beyond := self.unit(units, column).symbol:
                    symbols[column] = f"unit × {beyond}"
            else:
                unit = self.unit(units, column)
                frame[column], symbols[column] = as_typed(frame[column] / unit.size), unit.symbol
        if "observable" in frame:
            of_rows = {name: self.of_observable(units, name) for name in names}
            frame["unit_" if "unit" in frame else "unit"] = frame["observable"].map(of_rows)
        frame.attrs["units"] = symbols
        return frame

    def of_observable(self, units: Units, name: str) -> str:
        powers = self._observables.get(name, {})
        return "a.u." if powers is None else units.of(powers).symbol


def as_typed(values: ArrayLike) -> NDArray[np.float64]:
    """Undoes rounding, so that 5 fs does not come back as 5.000000000000001."""
    distinct, places = np.unique(np.asarray(values, dtype=float), return_inverse=True)
    if len(distinct) > MOST_ROUNDED:
        return np.asarray(distinct[places])
    short = np.array([float(f"{value:.10g}") for value in distinct])
    return np.asarray(
        np.where(np.isclose(short, distinct, rtol=4e-15, atol=0), short, distinct)[places]
    )
