"""Runs holstein, times things, and checks answers."""

import contextlib
import csv
import json
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any, TypeVar

import numpy as np
import pyarrow.parquet as pq
from numpy.typing import NDArray

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Pipeline = dict[str, Any]
T = TypeVar("T")

ROOT = Path(__file__).parents[1]


@dataclass
class Run:
    seconds: float
    megabytes: float
    folder: tempfile.TemporaryDirectory[str]

    def series(self, stage: str, observable: str, column: str = "mean") -> Reals:
        wanted = [("observable", "=", observable), ("estimator", "!=", "unweighted")]
        path = Path(self.folder.name, "out", stage, "series.parquet")
        return np.array(pq.read_table(path, filters=wanted)[column])

    def steady(self, stage: str, observable: str) -> float:
        return float(self.over_sweep(stage, observable)[0])

    def over_sweep(self, stage: str, observable: str, *order: str) -> Reals:
        path = Path(self.folder.name, "out", stage, "values.parquet")
        table = pq.read_table(path, filters=[("observable", "=", observable)])
        return np.array(table.sort_by([(name, "ascending") for name in (*order, "mean")])["mean"])

    def spectrum(self, stage: str, curve: str) -> Reals:
        path = Path(self.folder.name, "out", stage, "spectrum.parquet")
        return np.array(pq.read_table(path, filters=[("observable", "=", curve)])["mean"])


def holstein(
    pipeline: Pipeline | Path,
    threads: int = 1,
    again: Run | None = None,
    *options: str,
    program: Path | None = None,
) -> Run:
    """Times the whole process, from an empty cache unless it runs `again` after another."""
    folder = again.folder if again else tempfile.TemporaryDirectory()
    if not isinstance(pipeline, Path):
        text, pipeline = json.dumps(pipeline), Path(folder.name, "pipeline.yaml")
        pipeline.write_text(text)
    arguments = ["run", str(pipeline), "--out=out", "--cache=cache", f"--threads={threads}"]
    log = Path(folder.name, "log")
    with log.open("w") as output:
        started = time.perf_counter()
        command = [str(program or os.environ["HOLSTEIN"]), *arguments, *options]
        child = subprocess.Popen(command, cwd=folder.name, stdout=output, stderr=output)
        with ThreadPoolExecutor(1) as watcher:
            kilobytes = watcher.submit(peak_memory, child)
            child.wait()
            seconds = time.perf_counter() - started
    if child.returncode != 0:
        raise SystemExit(log.read_text())
    return Run(seconds, kilobytes.result() / 1000, folder)


def peak_memory(child: subprocess.Popen[bytes]) -> int:
    """Watches `child`. Its rusage would count this process's memory from before the exec."""
    peak, status = 0, Path(f"/proc/{child.pid}/status")
    while child.returncode is None:
        with contextlib.suppress(OSError):
            lines = status.read_text().splitlines()
            peak = max([peak] + [int(line.split()[1]) for line in lines if "VmHWM" in line])
        time.sleep(0.005)
    return peak


def timed(work: Callable[[], T]) -> tuple[float, T]:
    started = time.perf_counter()
    result = work()
    return time.perf_counter() - started, result


def median_run(make: Callable[[], Run], repeats: int = 3) -> Run:
    return sorted((make() for _ in range(repeats)), key=lambda run: run.seconds)[repeats // 2]


def race(ours: Callable[[], Run], theirs: Callable[[], T], turns: int = 3) -> tuple[Run, float, T]:
    """Lets the two take turns, and gives our median run, their median time and their answer."""
    results = [(median_run(ours), *timed(theirs)) for _ in range(turns)]
    run = sorted((result[0] for result in results), key=lambda run: run.seconds)[turns // 2]
    return run, median(result[1] for result in results), results[0][2]


def reference(table: str, start: Sequence[str]) -> dict[str, Reals]:
    """The numeric columns of those rows of a reference table that begin with `start`."""
    with (ROOT / f"crates/solvers/tests/reference/{table}.csv").open() as file:
        names, *rows = csv.reader(file)
    chosen = np.array([row[len(start) :] for row in rows if row[: len(start)] == list(start)])
    return dict(
        zip(names[len(start) :], np.where(chosen == "", "nan", chosen).astype(float).T, strict=True)
    )


def check(who: str, error: float, allowed: float) -> None:
    print(f"  {who}: error {error:.1e}, allowed {allowed:.1e}")
    if not error <= allowed:
        raise SystemExit("that is not the same answer, so the times cannot be compared")


def report(ours: float, peer: str, theirs: float) -> None:
    print(f"  holstein {ours:.3g} s, {peer} {theirs:.3g} s: {theirs / ours:.3g} times as fast")
