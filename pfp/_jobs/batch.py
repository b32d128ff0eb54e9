"""Matching a list of pairs: one result file for each row, and a summary."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import astuple, dataclass, field, fields
from pathlib import Path
from typing import Any

from pfp._api.run import match_pair
from pfp._core import interrupts
from pfp._core.errors import InputError
from pfp._core.paths import identify_file, resolve_path
from pfp._formats import NamedBytes, load_pair
from pfp._formats.errors import escape_unprintable
from pfp._formats.output import check_outputs, encode_csv, write_atomically
from pfp._jobs.cluster import Cluster
from pfp._jobs.pair_list import PairList
from pfp._jobs.runner import Processes, Workers, count_cores, run_jobs
from pfp._matching.option import Typed
from pfp._matching.result import Match
from pfp._matching.settings import Settings
from pfp._saving import make_folder
from pfp._saving.result_file import encode_match, load_match


@dataclass
class Row:
    """One line of summary.csv."""

    row: int
    a: str
    b: str
    status: str = "pending"  # then matched, no match or error
    matches: int | None = None
    model: str | None = None
    seconds: float | None = None
    result: str | None = None
    message: str = ""
    strategy: str = ""  # a new column goes last, since scripts may count on the others' places

    @property
    def file_name(self) -> str:
        a, b = (re.sub(r"[^\w.-]+", "_", Path(name).stem)[:24] for name in (self.a, self.b))
        return f"{self.row:04d}_{a}_{b}.json"


@dataclass(frozen=True)
class _Job:
    """One pair to match. It carries the files themselves, so that a worker needs no shared disk."""

    row: int
    a: NamedBytes
    b: NamedBytes
    settings: Settings
    reading: dict[str, Any] = field(repr=False)
    fingerprint: str


def compute_fingerprint(
    a: NamedBytes | str, b: NamedBytes | str, settings: Settings, reading: dict[str, Any]
) -> str:
    """Hash two files, or their digests, together with how they are read and matched."""

    def digest(value: Typed | NamedBytes) -> Any:
        return value.parts if isinstance(value, Typed) else hashlib.sha256(value.data).hexdigest()

    asked = [a, b, vars(settings) | {"options": dict(settings.options)}, reading]
    return hashlib.sha256(json.dumps(asked, sort_keys=True, default=digest).encode()).hexdigest()


def _summarise_match(match: Match) -> dict[str, Any]:
    return {
        "status": "matched" if match.found else "no match",
        "matches": len(match.pairs),
        "model": match.model,
        "strategy": match.strategy,
        "seconds": round(match.metrics["seconds"], 3),
        "message": match.reason or " ".join(match.notices),
    }


def _run_job(job: _Job) -> tuple[dict[str, Any], bytes] | str:
    """Match one pair. Returns its cells of the summary and its result file, or why the input is bad."""
    try:
        match = match_pair(*load_pair(job.a, job.b, **job.reading), job.settings)
    except InputError as error:
        return str(error)
    return _summarise_match(match), encode_match(match, fingerprint=job.fingerprint)


class Batch:
    """The rows of a pair list, and how far they have got."""

    def __init__(self, pairs: Path, folder: Path, settings: Settings, reading: dict[str, Any]) -> None:
        self._list = PairList(pairs)
        self.rows = [Row(number, cells["a"], cells["b"]) for number, cells in enumerate(self._list.rows, 1)]
        self.done = self.reused = 0
        self._folder = resolve_path(folder)
        self._settings = settings
        self._reading = reading
        self.summary = self._folder / "summary.csv"

    def check_outputs(self, other_inputs: list[Path]) -> None:
        """Make the folder, and refuse any output that cannot be written or would overwrite an input."""
        make_folder(self._folder)
        earlier = [path for row in self.rows if identify_file(path := self._folder / row.file_name)]
        with interrupts.hold():
            check_outputs([self.summary, *earlier], [*self._list.list_files(), *other_inputs])

    def run(
        self,
        jobs: int | None,
        scheduler: str | None,
        report: Callable[[], object],
        warn: Callable[[str], object],
    ) -> None:
        """Match every row, calling `report` often. The summary is written even if the run is interrupted."""
        if ignored := self._list.describe_ignored_columns():
            warn(f"{ignored} A batch has one setting; to vary method, alpha or lambda, use `pfp sweep`.")
        workers: Workers[_Job, Any] = (
            Cluster(_run_job, scheduler, warn)
            if scheduler
            else Processes(_run_job, min(jobs or count_cores(), len(self.rows)))
        )

        def check_cancelled() -> None:
            interrupts.check()
            report()

        with (
            interrupts.hold(),
            closing(run_jobs(workers, self._generate_jobs(check_cancelled), check_cancelled)) as outcomes,
        ):
            try:
                for job, outcome in outcomes:
                    self._record(self.rows[job.row - 1], outcome)
            finally:
                header = [column.name for column in fields(Row)]
                write_atomically(self.summary, encode_csv(header, map(astuple, self.rows)))

    def _record(self, row: Row, outcome: tuple[dict[str, Any], bytes] | str | BaseException) -> None:
        self.done += 1
        if isinstance(outcome, tuple):
            write_atomically(self._folder / row.file_name, outcome[1])
            vars(row).update(outcome[0], result=row.file_name)
        else:
            cause = outcome if isinstance(outcome, str) else f"{type(outcome).__name__}: {outcome}"
            row.status, row.message = "error", escape_unprintable(cause)

    def _generate_jobs(self, check_cancelled: Callable[[], object]) -> Iterator[_Job]:
        for row, cells in zip(self.rows, self._list.rows, strict=True):
            try:
                a, b = self._list.read_file(cells, "a"), self._list.read_file(cells, "b")
                settings = self._list.build_settings(cells, self._settings)
            except InputError as error:
                self._record(row, str(error))
            else:
                fingerprint = compute_fingerprint(a, b, settings, self._reading)
                if not self._resume(row, fingerprint):
                    yield _Job(row.row, a, b, settings, self._reading, fingerprint)
            check_cancelled()

    def _resume(self, row: Row, fingerprint: str) -> bool:
        """Take over an earlier result if it is whole, and was made from the same files and settings."""
        try:
            saved = (self._folder / row.file_name).read_bytes()
            if fingerprint.encode() not in saved:
                return False
            vars(row).update(
                _summarise_match(load_match(NamedBytes(row.file_name, saved))), result=row.file_name
            )
        except (OSError, InputError):
            return False
        self.done += 1
        self.reused += 1
        return True
