"""The results of a run."""

from __future__ import annotations

import base64
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._layout import Rows, as_html, as_text
from ._problems import Error, Fault, PipelineError, ResultWarning, UnknownName, condensed, known
from ._snapshot import Snapshot

if TYPE_CHECKING:
    import numpy as np
    import pandas
    import pyarrow
    import xarray
    from numpy.typing import NDArray

    from ._conversion import Units

SHOWN_FAILURES = 8
SHOWN_POINTS = 4
UnitsByName = bool | Mapping[str, str]
MAIN_TABLES = ("series", "spectrum", "values")


def _as_warning(entry: Mapping[str, Any]) -> ResultWarning:
    point = entry.get("point", "")
    return ResultWarning(
        entry["stage"], entry["code"], entry["message"], point, entry.get("params")
    )


class Result:
    """The tables, figures and warnings of one run. `holstein.run` and `holstein.load` make it."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        self.path: Path = snapshot.folder
        """The folder of results."""
        self.record: dict[str, Any] = snapshot.record
        """The content of `run.json`, with every setting and detail."""
        self.warnings: list[ResultWarning] = [
            _as_warning(entry) for entry in self.record["warnings"] if not entry.get("expected")
        ]
        """The reasons to doubt it, without those that a stage lists in `expect`."""
        self.failures: list[str] = [
            f"{entry['stage']}: {entry['message']}" for entry in self.record["failures"]
        ]
        """Why tasks or required comparisons failed."""

    @property
    def tables(self) -> dict[str, list[str]]:
        """The names of each stage's tables."""
        tables: dict[str, list[str]] = {}
        for file in map(Path, self.record["files"]):
            if file.suffix == ".parquet":
                tables.setdefault(file.parent.name, []).append(file.stem)
        return tables

    @property
    def figures(self) -> list[str]:
        """The names of the figures."""
        return [file.stem for file in map(Path, self.record["files"]) if file.suffix == ".png"]

    def figure(self, name: str) -> Path:
        """A figure's PNG file. Its SVG and PDF lie beside it."""
        return self._snapshot.path(known(name, self.figures, "figure called") + ".png")

    @property
    def auto(self) -> pandas.DataFrame:
        """What `auto` chose, in atomic units. It has a row for each stage and point."""
        import pandas

        rows = [
            (name, point["params"], point["auto"])
            for name, stage in self.record["results"].items()
            for point in stage["points"]
            if point.get("auto")
        ]
        chosen = pandas.DataFrame([own for _, _, own in rows])
        frame = pandas.concat(
            [pandas.DataFrame({"stage": [row[0] for row in rows]}), chosen], axis=1
        )
        params = pandas.DataFrame([own for _, own, _ in rows])
        for place, name in enumerate(params.columns, start=1):
            frame.insert(place, f"param_{name}" if name in frame else name, params[name])
        return frame

    def table(
        self, stage: str, table: str | None = None, *, units: UnitsByName = False
    ) -> pandas.DataFrame:
        """A table for pandas. Unnamed, it is the stage's series, spectrum, values or only table.

        With `units`, every number is converted. They are `True` for those of the pipeline, or a
        dict such as `{"time": "fs", "energy": "eV"}`.
        """
        stored, chosen = self.arrow(stage, table), self._units(units)
        frame: pandas.DataFrame = stored.to_pandas()
        if chosen is None:
            return frame
        from ._conversion import Dimensions

        return Dimensions(stored).converted(frame, chosen)

    def _units(self, units: UnitsByName) -> Units | None:
        if units is False:
            return None
        from ._conversion import Units

        if not isinstance(units, bool | Mapping):
            raise PipelineError(Fault('give True, or a dict such as {"time": "fs"}', "units"))
        return Units(units if isinstance(units, Mapping) else None, self.record)

    def density_matrix(
        self, stage: str, t: float | None = None, params: Mapping[str, float] | None = None
    ) -> NDArray[np.complex128]:
        """That of a stage with `state: true`. Its table `basis` says what each row stands for.

        `t` is an output time, and is the last unless it is given. In a sweep, `params` chooses the
        point. Both are in atomic units.
        """
        from ._state import density_matrix

        if "state" not in self.tables.get(known(stage, self.record["results"], "stage called"), []):
            raise UnknownName(f"{stage!r} has kept no density matrix; give it `state: true`")
        swept = list(self.record["results"][stage]["points"][0]["params"])
        return density_matrix(self.table(stage, "state"), swept, t, params or {})

    def arrow(self, stage: str, table: str | None = None) -> pyarrow.Table:
        """The same for Arrow, with the record of how it was made in its metadata."""
        import pyarrow
        import pyarrow.parquet

        tables = self.tables
        names = tables[known(stage, tables, "stage with tables called")]
        if table is None:
            main = names if len(names) == 1 else [name for name in MAIN_TABLES if name in names]
            if not main:
                raise UnknownName(f"name one of the tables of {stage!r}, which are {names}")
            table = main[0]
        known(table, names, f"table of {stage!r} called")
        content = self._snapshot.read(f"{stage}/{table}.parquet")
        try:
            return pyarrow.parquet.ParquetFile(pyarrow.BufferReader(content)).read()
        except (pyarrow.ArrowException, OSError) as error:
            path = self.path / stage / table
            raise Error(f"{path}.parquet is damaged; run the pipeline again to mend it") from error

    def dataset(
        self,
        stage: str,
        estimator: str | None = None,
        *,
        units: UnitsByName = False,
        mask: bool | str | Iterable[str] = False,
    ) -> xarray.Dataset:
        """A stage's series, spectrum or steady values for xarray, over the sweep and `t` or `E`.

        Each observable is a variable, as are its `NAME_stderr` and `NAME_error` if it has them.
        A steady stage with `derivative` adds `NAME_slope` and `NAME_slope_error`.
        An ensemble gives its physical mean, unless `estimator` is "unweighted".

        `units` are as for `table`, and each array then names its own in `attrs["units"]`. With
        `mask`, every point is NaN at which this stage, or one that it reads, has a warning, even an
        expected one. That may also be the codes of the warnings that count.
        """
        from ._dataset import dataset, masked

        stored, chosen = self.arrow(stage), self._units(units)
        frame = stored.to_pandas()
        if "mean" not in frame or "observable" not in frame:
            raise UnknownName(f"{stage!r} has no means; name a statistics, master or steady stage")
        points = self.record["results"].get(stage, {}).get("points")
        if not points:
            raise UnknownName(f"this run left out {stage!r}; run it without `only`")
        if "estimator" in frame:
            estimators = list(frame["estimator"].unique())
            usual = "weighted" if "weighted" in estimators else estimators[0]
            frame = frame[frame["estimator"] == known(estimator or usual, estimators, "estimator")]
        elif estimator is not None:
            raise UnknownName(f"{stage!r} has no estimators; leave out `estimator`")
        swept = points[0]["params"]
        # A run from before `sweep` was recorded has only its points.
        groups = self.record.get("sweep") or [
            {name: [point["params"][name] for point in points]} for name in swept
        ]
        used = [{name: group[name] for name in group if name in swept} for group in groups]
        if mask is not False:
            frame = masked(frame, swept, self._doubts(stage, mask))
        return dataset(frame, [group for group in used if group], stored, chosen)

    def _doubts(self, stage: str, codes: bool | str | Iterable[str]) -> list[Mapping[str, float]]:
        """The points of the warnings with these `codes`, in a stage and in all that it reads."""
        lineage = [stage]
        for name in lineage:
            lineage += self.record["results"].get(name, {}).get("reads", [])
        wanted = (
            None if isinstance(codes, bool) else [codes] if isinstance(codes, str) else [*codes]
        )
        for code in wanted or []:
            known(code, self.record.get("known_warnings", [code]), "warning with the code")
        entries = [
            entry
            for entry in self.record["warnings"]
            if entry["stage"] in lineage and (wanted is None or entry["code"] in wanted)
        ]
        if any("point" in entry and "params" not in entry for entry in entries):
            raise Error("these results have their points only as text; run the pipeline again")
        return [entry.get("params", {}) for entry in entries]

    def _rows(self) -> Rows:
        rows = []
        for name, stage in self.record["results"].items():
            statuses = dict.fromkeys(point["status"] for point in stage["points"])
            outcomes = list(dict.fromkeys(map(_outcome, stage["points"])))
            if len(outcomes) > SHOWN_POINTS:
                outcomes = [_overview(stage["points"])]
            rows.append([name, ", ".join(statuses), outcomes[0]])
            rows += [["", "", outcome] for outcome in outcomes[1:]]
        return rows

    def _remarks(self) -> list[str]:
        return [
            *(f"error: {failure}" for failure in self.failures[:SHOWN_FAILURES]),
            *(f"warning: {warning}" for warning in condensed(self.warnings)),
            *(f"note: {note}" for note in self.record.get("notes", [])),
        ]

    def __repr__(self) -> str:
        return "\n".join([as_text(self._rows()), *self._remarks(), f"results in {self.path}"])

    def _repr_html_(self) -> str:
        remarks = "".join(f"<li>{escape(remark)}</li>" for remark in self._remarks())
        return "".join(
            [
                as_html(["stage", "status", "result"], self._rows()),
                f"<ul>{remarks}</ul>" if remarks else "",
                *map(self._figure_as_html, self.figures),
                f"<p>Results are in <code>{escape(str(self.path))}</code>.</p>",
            ]
        )

    def _figure_as_html(self, name: str) -> str:
        try:
            image = self._snapshot.read(f"{name}.png")
        except Error as error:
            return f"<p>{escape(str(error))}</p>"
        # A PNG gives its width in these bytes, and the figures have print resolution.
        width = int.from_bytes(image[16:20]) // 2
        source = f"data:image/png;base64,{base64.b64encode(image).decode()}"
        return f'<img alt="{escape(name)}" src="{source}" width="{width}" style="max-width: 100%">'


def _outcome(point: dict[str, Any]) -> str:
    place = ", ".join(f"{name} = {value:.6g}" for name, value in point["params"].items())
    place = point.get("point", place)
    outcome: str = point.get("summary") or point["status"]
    return f"[{place}] {outcome}" if place else outcome


def _overview(points: list[dict[str, Any]]) -> str:
    verdicts = [point["verdict"] for point in points if point["verdict"] is not None]
    return f"{len(points)} points" + (f", of which {sum(verdicts)} pass" if verdicts else "")


class StageError(Error, RuntimeError):
    """A stage or a required comparison failed. `result` holds all that did not."""

    def __init__(self, failures: Sequence[str], result: Result) -> None:
        super().__init__(failures, result)
        self.failures = list(failures)
        self.result = result

    def __str__(self) -> str:
        hidden = len(self.failures) - SHOWN_FAILURES
        rest = [f"and {hidden} more, in this error's `failures`"] if hidden > 0 else []
        return "\n".join(self.failures[:SHOWN_FAILURES] + rest)
