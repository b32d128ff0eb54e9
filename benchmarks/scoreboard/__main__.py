"""Runs the pairs with a known answer, and prints how many are right, refused and wrong."""

from __future__ import annotations

import argparse
import importlib
import json
import os
import pkgutil
from collections.abc import Callable, Iterable
from fnmatch import fnmatch
from pathlib import Path

from benchmarks.scoreboard import report
from benchmarks.scoreboard.case import Case


def all_sets() -> dict[str, Callable[[Path, int], Iterable[Case]]]:
    """Named as in "images/oxford", after the module that holds them."""
    names = [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)])]
    modules = {name: importlib.import_module(f"{__package__}.{name}") for name in names if name[0] != "_"}
    return {
        f"{name}/{key}": cases
        for name, module in modules.items()
        for key, cases in getattr(module, "SETS", {}).items()
    }


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scoreboard", description=__doc__)
    parser.add_argument("sets", nargs="*", default=[""], help="the start of a set's name, or a pattern")
    parser.add_argument("--data", type=Path, default=os.environ.get("PFP_DATA"), help="the data folder")
    parser.add_argument("--cases", nargs="+", default=["*"], help="patterns for the names of cases")
    parser.add_argument("--seed", type=int, default=0, help="draws the generated families")
    parser.add_argument("--save", type=Path, help="adds this run's cases to a JSON file")
    parser.add_argument("--since", type=Path, help="lists the cases that changed since that saved run")
    parser.add_argument("--margins", action="store_true", help="prints the extremes of each row of evidence")
    parser.add_argument("--verbose", action="store_true", help="prints each case with its evidence")
    given = parser.parse_args()
    if given.data is None or not given.data.is_dir():
        parser.error("give the folder of research data with --data, or set PFP_DATA")
    known = all_sets()
    wanted = [name for name in known if any(fnmatch(name, f"{pattern}*") for pattern in given.sets)]
    if not wanted:
        parser.error(f"the sets are {', '.join(known)}")

    before = report.read(given.since) if given.since else {}
    saved = report.read(given.save) if given.save else {}
    records: report.Records = {}
    for name in wanted:
        for case in known[name](given.data, given.seed):
            if not any(fnmatch(case.name, pattern) for pattern in given.cases):
                continue
            record = records.setdefault(name, {})[case.name] = report.record_of(case)
            if given.verbose:
                evidence = " ".join(f"{key}={value:.3g}" for key, value in record["evidence"].items())
                print(f"{name} {case.name}: {report.line(record)}; {record['model']} {evidence}", flush=True)
            if given.save:  # after every case, so that a stopped run loses nothing
                saved.setdefault(name, {})[case.name] = record
                given.save.write_text(json.dumps(saved), "utf-8")
    report.print_totals(records)
    if given.since:
        report.print_changes(before, records)
    if given.margins:
        report.print_margins(records)


if __name__ == "__main__":
    main()
