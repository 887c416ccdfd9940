"""The files of one run, which stay those of that run when another writes into their folder."""

import fcntl
import json
import os
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from ._problems import Error, Fault, PipelineError

RECORD = "run.json"
LOCK = ".holstein/lock"
FORMAT = 1
HELD_BYTES = 32 << 20
"""The smallest files are read at once, up to this size in all. The others stay on the disk."""


def _identity(status: os.stat_result) -> tuple[int, int, int]:
    return status.st_ino, status.st_size, status.st_mtime_ns


def overwritten(folder: Path) -> Error:
    return Error(
        f"another run has written into {folder}; give each run a folder of its own with `out=`, "
        "and run again. The cache still has the work"
    )


class Snapshot:
    def __init__(self, folder: Path) -> None:
        self.folder = folder.absolute()
        with ExitStack() as held:
            # A run holds this lock while it puts its files in place. Some disks have no locks.
            with suppress(OSError):
                fcntl.flock(held.enter_context(open(self.folder / LOCK, "rb")), fcntl.LOCK_SH)
            self._take()

    def _take(self) -> None:
        self.record, identity = self._read_record()
        names = [name for name in self.record["files"] if name.endswith((".parquet", ".png"))]
        found = {name: self._status(name) for name in names}
        present = {name: status for name, status in found.items() if status}
        self._identities = {name: _identity(status) for name, status in present.items()}
        self._held: dict[str, bytes] = {}
        room = HELD_BYTES
        for name in sorted(present, key=lambda name: present[name].st_size):
            room -= present[name].st_size
            if room >= 0:
                self._held[name] = self.read(name)
        # A run removes this file before it touches any other.
        latest = self._status(RECORD)
        if latest is None or _identity(latest) != identity:
            raise overwritten(self.folder)

    def path(self, name: str) -> Path:
        status = self._status(name)
        if status is None or _identity(status) != self._identities.get(name):
            raise overwritten(self.folder)
        return self.folder / name

    def read(self, name: str) -> bytes:
        if name in self._held:
            return self._held[name]
        try:
            with open(self.folder / name, "rb") as file:
                if _identity(os.fstat(file.fileno())) != self._identities.get(name):
                    raise overwritten(self.folder)
                return file.read()
        except OSError as error:
            advice = "run the pipeline again, which takes it from the cache"
            raise Error(f"cannot read {self.folder / name}: {error.strerror}; {advice}") from None

    def _status(self, name: str) -> os.stat_result | None:
        # A folder may come from someone else, so its list must not reach outside it.
        if Path(name).is_absolute() or ".." in Path(name).parts:
            return None
        try:
            return (self.folder / name).stat()
        except OSError:
            return None

    def _read_record(self) -> tuple[dict[str, Any], tuple[int, int, int]]:
        try:
            with open(self.folder / RECORD, "rb") as file:
                record, identity = json.load(file), _identity(os.fstat(file.fileno()))
            if record["program"] != "holstein":
                raise ValueError
        except (OSError, ValueError, KeyError, TypeError):
            message = f"{self.folder} has no finished run; check the path, or run the pipeline"
            raise PipelineError(Fault(message)) from None
        if record["format"] > FORMAT:
            message = f"{self.folder} is from holstein {record['version']}; upgrade to read it"
            raise PipelineError(Fault(message))
        return record, identity
