"""The pairs that Explore and Compare run on, each with the one reference that scores all of its runs."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeVar, cast

import streamlit as st

from pfp._api.run import COMPILING, KINDS
from pfp._core.context import Context
from pfp._core.errors import InputError
from pfp._core.inputs import Memo
from pfp._examples.catalogue import EXAMPLES
from pfp._examples.clouds import generate_clouds
from pfp._examples.networks import generate_graphs
from pfp._formats import load_pair
from pfp._matching.settings import Settings
from pfp._solver.warm_up import warm_up
from pfp._studies.references import Reference, build_reference, reset_solver
from pfp._studies.trials import Trial, measure_trial
from pfp._ui import picker, state, tab, widgets
from pfp._ui.controls import OneOf, Range, Scope, SomeOf, declare
from pfp._ui.input_pair import InputPair, build_pair, load_example, wrap_own_files
from pfp._ui.running import run_all, run_with_progress
from pfp._ui.session import EXAMPLE, Upload

T = TypeVar("T")

_MAX_RUNS = 3000  # `run_all` must be able to keep them all
_PAIRINGS = {"first": "The first with each other", "next": "Each with the next", "twos": "Two by two"}
_GENERATORS = {"random-graphs": generate_graphs, "random-clouds": generate_clouds}

_PAIRING = declare("pairing", Scope.VIEW, OneOf(_PAIRINGS), "first")
_MORE_EXAMPLES = declare("also", Scope.VIEW)
_DRAWS = declare("draws", Scope.VIEW, Range(1, 30), 1)


@dataclass(frozen=True, eq=False)
class StudyPair:
    """A pair that is read only when it is run, as a study may have more than fit in memory."""

    key: Hashable  # stands for the inputs' content
    name: str
    load: Callable[[], InputPair]
    select: Callable[[], object] = lambda: None  # makes it the pair that Match shows
    is_annotated: bool = True  # whether the pins, boxes and tables on screen describe it
    is_own: bool = False  # whether it was read from files
    truth: Upload | None = None
    references: Memo = field(default_factory=lambda: tab.get_memo("references", 3))

    @property
    def scoring_key(self) -> Hashable:
        return self.key, self.is_annotated, self.truth and (self.truth.digest, self.truth.file.name)

    def adapt(self, settings: Settings) -> Settings:
        """Return the settings as Match would run them on this pair."""
        if settings.method == "hungarian":  # Match offers it no λ
            settings = replace(settings, lam=1.0)
        if self.is_annotated:
            return settings
        general = {
            one.name for kind in KINDS.values() for one in kind.options if one.choices or one.default is False
        }
        return replace(settings, options=tuple(item for item in settings.options if item[0] in general))

    def get_cached_reference(self, settings: Settings) -> Reference | None:
        """Return an example's own truth, unless another was uploaded, or else the reference built earlier."""
        if not self.truth and (judge := self.load().judge):
            return Reference("the example's known answer", judge, is_truth=True)
        return self.references.peek((self.scoring_key, reset_solver(self.adapt(settings))))

    def find_reference(self, settings: Settings, context: Context) -> Reference:
        """Recall the reference, or else build it from the uploaded truth or from one checked result."""
        if (reference := self.get_cached_reference(settings)) is None:
            pair, settings = self.load(), reset_solver(self.adapt(settings))
            truth = self.truth and self.truth.file
            run = partial(pair.match, context=context)
            reference = build_reference(pair.inputs(), truth, settings, run)
            self.references.put((self.scoring_key, settings), reference)
        return reference

    def run_trial(self, settings: Settings, context: Context) -> Trial:
        """Run these settings, and score each stage against the reference."""
        warm_up(partial(context.report, COMPILING), "everything")  # so that compiling is not timed
        pair, reference = self.load(), self.find_reference(settings, context)
        return measure_trial(pair.match(self.adapt(settings), context), reference, pair.inputs())


def run_trials(
    pairs: Sequence[StudyPair],
    tasks: Mapping[Hashable, Callable[[Context], T]],
    draw: Callable[[Any], object],
) -> list[T | InputError | None]:
    """Run the tasks of these pairs as `run_all` does. What comes from a person's files stays in their tab."""
    if len(tasks) > _MAX_RUNS:
        raise InputError(f"these are {len(tasks):,} runs, and this page takes {_MAX_RUNS:,}; use pfp sweep")
    if any(pair.is_own or pair.truth for pair in pairs):
        return run_all(tasks, draw, tab.get_memo("trials", _MAX_RUNS))
    return run_all(tasks, draw)


def wrap_pair(input_pair: InputPair) -> StudyPair:
    """Wrap the pair that is on screen."""
    name = " ↔ ".join(one.name for one in input_pair.inputs())
    return StudyPair(input_pair.key, name, lambda: input_pair, is_own=input_pair.own is not None)


def choose_pairs(choice: str) -> tuple[list[StudyPair], InputPair]:
    """Load what the picker's choice stands for, and draw the control that makes several pairs of it.

    Also returns one of the pairs, read, for the sidebar to describe.
    """
    collection = picker.find_collection(choice)
    if collection and picker.read_open_pair(len(collection.files)) is None:
        return _pair_up(collection)
    first = picker.load_choice(choice)
    pairs = [wrap_pair(first)]
    if collection:
        st.sidebar.button(f"Use all {len(collection.files)} files", on_click=picker.close_pair)
    elif choice in _GENERATORS:
        about = "Each draw is one more pair, and the charts show their mean and spread."
        count = widgets.draw(st.sidebar.number_input, _DRAWS, "Pairs", help=about)
        *shape, seed = cast(tuple[str, tuple[Any, ...]], first.key)[1]
        pairs = [_generate_draw(choice, (*shape, seed + k), is_first=k == 0) for k in range(count)]
    elif choice in EXAMPLES:
        titles = {key: one.title for key, one in EXAMPLES.items() if one.kind == first.kind and key != choice}
        about = "The charts then show the mean and its spread. For your own, drop three or more files."
        control = _MORE_EXAMPLES.narrow(SomeOf(titles), [])
        for key in widgets.draw(st.sidebar.multiselect, control, "More pairs", help=about):
            select = partial(state.choose, EXAMPLE, key)
            pairs.append(StudyPair(key, titles[key], partial(load_example, key), select, is_annotated=False))
    return pairs, first


def _generate_draw(choice: str, values: tuple[Any, ...], is_first: bool) -> StudyPair:
    key = choice, values
    load = partial(build_pair, key, partial(_GENERATORS[choice], *values))
    select = partial(state.choose, picker.DRAW, values[-1])
    return StudyPair(key, f"Draw {values[-1]}", load, select, is_annotated=is_first)


def _list_index_pairs(pairing: str, count: int) -> list[tuple[int, int]]:
    if pairing == "first":
        return [(0, k) for k in range(1, count)]
    return [(k, k + 1) for k in range(0, count - 1, 2 if pairing == "twos" else 1)]


def _pair_up(collection: picker.Collection) -> tuple[list[StudyPair], InputPair]:
    """Make pairs of a collection's files, which are in the order of their names."""
    files, owner = collection.files, tab.get_tab()
    with st.sidebar:
        pairing = widgets.draw(st.selectbox, _PAIRING, "Pairs, by the order of the names")
        if pairing == "twos" and len(files) % 2:
            st.caption("The last file has no partner, and is left out.")
        kind = picker.ask_kind(files)
    loaded = owner.get_memo("study pairs", 2)

    def make_pair(first: int, second: int) -> StudyPair:
        key = collection.key, first, second, kind
        inputs = partial(owner.decode, key, partial(load_pair, files[first], files[second], kind=kind))
        load = partial(loaded.get, key, partial(wrap_own_files, key, inputs))
        name = f"{files[first].name} ↔ {files[second].name}"
        return StudyPair(key, name, load, partial(picker.open_pair, first, second), is_own=True)

    pairs = [make_pair(*indices) for indices in _list_index_pairs(pairing, len(files))]
    read = partial(run_with_progress, partial(_read_any, pairs), is_upload=True)
    return pairs, owner.get_memo("study's first pair", 1).get(tuple(pair.key for pair in pairs), read)


def _read_any(pairs: Sequence[StudyPair], context: Context) -> InputPair:
    """Read the first pair that can be read. The runs of the others will say what is wrong with them."""
    for pair in pairs[:-1]:
        context.report("Reading the files")
        try:
            return pair.load()
        except InputError:
            continue
    return pairs[-1].load()
