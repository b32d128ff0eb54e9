"""A study of a list of pairs, for the command: a job for each pair, and runs that are kept for resuming."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from pfp import __version__
from pfp._core import interrupts
from pfp._core.errors import InputError
from pfp._core.paths import resolve_path
from pfp._formats import NamedBytes, load_pair
from pfp._formats.errors import escape_unprintable
from pfp._formats.output import check_outputs, encode_csv, make_folder, write_atomically
from pfp._jobs.batch import compute_fingerprint
from pfp._jobs.cluster import Cluster
from pfp._jobs.pair_list import PairList
from pfp._jobs.runner import Processes, Workers, count_cores, run_jobs
from pfp._matching.settings import Settings
from pfp._studies.grid import COLUMNS, Cell, Outcome, get_reference, join_errors, list_rows, run_cells
from pfp._studies.trials import Score, Trial


@dataclass(frozen=True)
class _Job:
    """The cells that one pair still lacks. It carries the files, so that a worker needs no shared disk."""

    pair: int
    a: NamedBytes
    b: NamedBytes
    truth: NamedBytes | None
    settings: Settings
    reading: dict[str, Any] = field(repr=False)
    tolerance: float | None
    cells: tuple[Cell, ...] = ()

    def compute_fingerprint(self) -> str:
        """Hash all that a run depends on besides its cell."""
        scoring = {"truth": self.truth, "tolerance": self.tolerance, "release": __version__}
        return compute_fingerprint(self.a, self.b, self.settings, self.reading | scoring)


def _generate_outcomes(job: _Job) -> Iterator[Outcome]:
    inputs = load_pair(job.a, job.b, **job.reading)
    yield from run_cells(inputs, job.truth, job.settings, job.cells, tolerance=job.tolerance)


def _run_job(job: _Job) -> list[Outcome]:
    return list(_generate_outcomes(job))


def _make_key(cell: Cell) -> str:
    return f"{cell.name} {cell.alpha} {cell.lam}"


def _parse_outcome(saved: dict[str, Any]) -> Outcome:
    stages = {name: Score(**score) for name, score in saved["trial"]["stages"].items()}
    return replace(Outcome(**saved), trial=Trial(**saved["trial"] | {"stages": stages}))


class Sweep:
    """The pairs of a study, and how far their runs have got.

    Attributes:
        table: the file for the tidy table.
        summary: the file with a row for each pair: what it was scored against, and why any run failed.
        reused: how many runs were kept from an earlier command.
    """

    def __init__(
        self,
        pairs: Path,
        out: Path,
        cells: Sequence[Cell],
        settings: Settings,
        reading: dict[str, Any],
        tolerance: float | None = None,
    ) -> None:
        self.list, self.cells, self.reused = PairList(pairs, ("truth",)), cells, 0
        self._settings, self._reading, self._tolerance = settings, reading, tolerance
        out = resolve_path(out)
        self.table = out if out.suffix.lower() == ".csv" else out / "sweep.csv"
        self.summary = self.table.with_name(f"{self.table.stem}_pairs.csv")
        self._runs = self.table.with_name(f"{self.table.stem}_runs")
        self._outcomes: list[dict[str, Outcome]] = [{} for _ in self.list.rows]  # by `_make_key`
        self._files: dict[int, Path] = {}

    @property
    def results(self) -> list[list[Outcome]]:
        """The outcomes so far of each pair, in the order of the cells."""
        keys = list(map(_make_key, self.cells))
        return [[outcomes[key] for key in keys if key in outcomes] for outcomes in self._outcomes]

    def check_outputs(self, other_inputs: list[Path]) -> None:
        """Make the folders, and refuse any output that cannot be written or would overwrite an input."""
        make_folder(self._runs)
        with interrupts.hold():
            check_outputs([self.table, self.summary], [*self.list.list_files(), *other_inputs])

    def run(
        self,
        jobs: int | None,
        scheduler: str | None,
        report: Callable[[], object],
        warn: Callable[[str], object],
    ) -> None:
        """Run what is not yet done, calling `report` often. What has finished outlasts an interruption."""
        if ignored := self.list.describe_ignored_columns():
            warn(f"{ignored} Settings are flags, as in --method fastpfp,pg --alpha 0.1,0.5 --lambda 0,1.")

        def check_cancelled() -> None:
            interrupts.check()
            report()

        count = min(jobs or count_cores(), len(self.list.rows))
        if count == 1 and not scheduler:
            self._run_here(check_cancelled)
            return
        workers: Workers[_Job, list[Outcome]] = (
            Cluster(_run_job, scheduler, warn) if scheduler else Processes(_run_job, count)
        )
        waiting = self._generate_jobs(check_cancelled)
        with interrupts.hold(), closing(run_jobs(workers, waiting, check_cancelled)) as finished:
            try:
                for job, result in finished:
                    if isinstance(result, BaseException):
                        self._record_failure(job.pair, result)
                    else:
                        self._record(job.pair, dict(zip(job.cells, result, strict=True)))
            finally:
                self._write_tables()

    def _run_here(self, check_cancelled: Callable[[], object]) -> None:
        """Run in this process, where each run can be shown and kept as it ends, and not only each pair."""
        for job in self._generate_jobs(check_cancelled):
            outcomes = _generate_outcomes(job)
            for cell in job.cells:
                check_cancelled()
                try:
                    outcome = next(outcomes)
                except Exception as error:
                    self._record_failure(job.pair, error)
                    break
                with interrupts.hold():
                    self._record(job.pair, {cell: outcome})
        with interrupts.hold():
            self._write_tables()

    def _generate_jobs(self, check_cancelled: Callable[[], object]) -> Iterator[_Job]:
        """Yield a job for each pair that has runs left, and record those that cannot be read."""
        for pair, row in enumerate(self.list.rows):
            try:
                a, b = self.list.read_file(row, "a"), self.list.read_file(row, "b")
                truth = self.list.read_file(row, "truth") if row.get("truth") else None
                settings = self.list.build_settings(row, self._settings)
            except InputError as error:
                self._record_failure(pair, error)
            else:
                job = _Job(pair, a, b, truth, settings, self._reading, self._tolerance)
                if cells := self._resume(pair, job.compute_fingerprint()):
                    yield replace(job, cells=cells)
            check_cancelled()

    def _resume(self, pair: int, fingerprint: str) -> tuple[Cell, ...]:
        """Take over the earlier runs of the same files and settings, and return the cells that are left."""
        self._files[pair] = self._runs / f"{fingerprint[:24]}.json"
        try:
            saved = json.loads(self._files[pair].read_bytes())
            self._outcomes[pair] = {key: _parse_outcome(outcome) for key, outcome in saved.items()}
        except (OSError, ValueError, TypeError, KeyError, AttributeError):
            pass  # there is none, or it is damaged, so the pair runs again
        missing = tuple(cell for cell in self.cells if _make_key(cell) not in self._outcomes[pair])
        self.reused += len(self.cells) - len(missing)
        return missing

    def _record(self, pair: int, outcomes: dict[Cell, Outcome]) -> None:
        """Note outcomes, and keep those that succeeded on disk. A failure is tried again next time."""
        self._outcomes[pair] |= {_make_key(cell): outcome for cell, outcome in outcomes.items()}
        kept = {key: asdict(outcome) for key, outcome in self._outcomes[pair].items() if outcome.trial}
        write_atomically(self._files[pair], json.dumps(kept).encode())

    def _record_failure(self, pair: int, error: BaseException) -> None:
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        for cell in self.cells:
            self._outcomes[pair].setdefault(
                _make_key(cell), Outcome.from_error(cell, escape_unprintable(cause))
            )

    def _write_tables(self) -> None:
        results = self.results
        rows = (row for pair, outcomes in enumerate(results) for row in list_rows(pair, outcomes))
        write_atomically(self.table, encode_csv(COLUMNS, rows))
        summary = (
            [pair, row["a"], row["b"], get_reference(outcomes), join_errors(outcomes)]
            for pair, (row, outcomes) in enumerate(zip(self.list.rows, results, strict=True))
        )
        write_atomically(self.summary, encode_csv(["pair", "a", "b", "reference", "error"], summary))
