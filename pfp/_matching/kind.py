"""How a kind of input is described: once, for the library, the command, the app and the manual."""

from __future__ import annotations

import importlib
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from pfp._core.context import Context
from pfp._core.inputs import Input, Kind
from pfp._matching.option import Option
from pfp._matching.result import Match
from pfp._matching.settings import Settings
from pfp._solver import PARAMETERS, get_method, resolve_parameters
from pfp._solver.tuning import check_choice

AUTO = "The same solver on better graphs, with the result checked. Not the paper's pipeline."
PAPER = "The paper's pipeline with nothing added or checked, so its lines are often wrong."
_IN_EVERY_RECORD = {"model": "auto", "reflection": False}  # released for every kind, so they stay


@dataclass(frozen=True, kw_only=True)
class Preset:
    """A named pipeline of one kind, with its default settings."""

    summary: str
    checked: bool  # whether a check follows the solver
    attributes: bool = True  # whether its graphs have a K for λ to weigh
    method: str = "fastpfp"
    parameters: Mapping[str, float] = field(default_factory=dict)  # in place of that method's own
    nodes: int | None = None  # None if the inputs are always matched whole
    polish: bool | None = None  # None if it is not offered


@dataclass(frozen=True)
class NextStep:
    """Something to try after a refusal: a button in the app, and a flag in the command."""

    label: str  # an order, as in "Try learned features"
    setting: str  # an option of the kind, or "nodes" or "preset"
    value: str | int | bool | None = None  # None where the person must supply it, as with pins


@dataclass(frozen=True, kw_only=True)
class Description:
    """One kind of input: its presets, its options, its wording, and the pipeline that matches it."""

    name: Kind
    noun: str  # what its nodes are called
    appearance: str  # what K compares, to follow the words "Each node alone, by"
    presets: Mapping[str, Preset]
    options: tuple[Option, ...]
    models: Mapping[str, str]  # each value of `Match.model`, to follow the words "Checked against"
    unit: str = ""  # of a residual
    # What these settings would download first, with its size, or nothing. The app asks before it does.
    download: Callable[[Settings], str] = lambda settings: ""
    next_steps: Callable[[Match], tuple[NextStep, ...]] = lambda match: ()  # for a refusal, likeliest first
    pipeline: str  # the module whose `match` does the work; loaded late, so that only images load OpenCV

    def fill_defaults(self, settings: Settings) -> Settings:
        """Fill in the preset's choices where the settings leave them open."""
        check_choice("preset", settings.preset, tuple(self.presets))
        preset = self.presets[settings.preset]
        usual: dict[str, Any] = {"method": preset.method, "nodes": preset.nodes, "polish": preset.polish}
        if settings.method in (None, preset.method):
            usual |= preset.parameters
        return settings.override(**{name: usual[name] for name in usual if getattr(settings, name) is None})

    def prepare(self, settings: Settings, a: Input, b: Input) -> tuple[Settings, tuple[str, ...]]:
        """Return the settings as the pipeline uses them, and a notice for each one that does not apply."""
        asked, settings = settings, self.fill_defaults(settings)
        method = get_method(settings.method)
        notices = [
            f"The method {method.name} has no parameter {name}, so the value given is not used."
            for name in PARAMETERS
            if getattr(asked, name) is not None and name not in method.defaults
        ]
        given, options = dict(settings.options), {}
        for option in self.options:
            value = given.pop(option.name, option.default)
            options[option.name] = option.default
            if option.is_for_another_kind(value):
                notices.append(f"The option {option.name} does not apply to {self.name}s as a file.")
                continue
            value = option.convert(value)
            if option.is_default(value):
                continue
            value = option.read(value, a, b)
            if settings.preset in option.presets:
                options[option.name] = value
            else:
                notices.append(f"The {settings.preset} preset does not use the option {option.name}.")
        notices += [f"The option {name} does not apply to {self.name}s." for name in given]
        return replace(settings, options=tuple(options.items())), tuple(notices)

    def match(self, a: Input, b: Input, settings: Settings, context: Context) -> Match:
        return importlib.import_module(self.pipeline).match(a, b, settings, context)

    def record(self, settings: Settings) -> dict[str, Any]:
        """Build `Match.settings`, with the method's own defaults written out."""
        shared = asdict(replace(settings, method=None, options=())) | resolve_parameters(settings)
        shared["method"] = get_method(settings.method).name
        del shared["options"], shared["traced"], shared["quick"]
        own = {
            option.name: value
            if option.is_default(value := settings.get_option(option.name))
            else option.record(value)
            for option in self.options
        }
        return shared | _IN_EVERY_RECORD | own
