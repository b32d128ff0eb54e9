"""Reading `Settings` from the session, with no widget drawn. `sidebar.py` draws the same controls."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from pfp._api.run import KINDS
from pfp._core.inputs import Kind
from pfp._formats.coordinates import join_names
from pfp._matching.option import Option, Typed
from pfp._matching.settings import MAX_NODES, MIN_NODES, Settings
from pfp._solver import METHODS, PARAMETERS, ROUNDINGS, resolve_parameters
from pfp._ui.controls import Control, OneOf, Range, Scope, SomeOf, declare, parse_switch
from pfp._ui.input_pair import InputPair
from pfp._ui.session import Session

LAMBDAS = (0.0, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 1000.0, math.inf)

PRESET = declare("preset", Scope.SETTING)
METHOD = declare(
    "method", Scope.SETTING, resets=(*(name for name in PARAMETERS if name != "alpha"), "rounding")
)
ALPHA = declare("alpha", Scope.SETTING, Range(0.05, 1.0), 0.5)
LAMBDA = declare("lambda", Scope.SETTING, Range(0.0, math.inf), 1.0)
NODES = {kind.name: declare(kind.noun, Scope.SETTING) for kind in KINDS.values()}
_PARAMETERS = {name: declare(name, Scope.SETTING) for name in PARAMETERS if name != "alpha"}
_ROUNDING = declare("rounding", Scope.SETTING)
_RESTARTS = declare("restarts", Scope.SETTING, Range(0, 50), 0)
_POLISH = declare("polish", Scope.SETTING)
_SEED = declare("seed", Scope.SETTING, Range(0, 10**6), 0)


def _is_setting(option: Option) -> bool:
    """Whether an option describes the method. What is typed or dropped describes the inputs."""
    return bool(option.choices) or option.default is False


def declare_option(option: Option) -> list[Control]:
    """Return the control of an option of a kind, or one for each side."""
    if option.choices:
        return [declare(option.name, Scope.SETTING, OneOf(option.choices), option.default)]
    if option.default is False:
        return [declare(option.name, Scope.SETTING, parse_switch, False)]
    if option.per_side:
        return [declare(f"{option.name}_{'ab'[side]}", Scope.ANNOTATION, side=side) for side in (0, 1)]
    return [declare(option.name, Scope.ANNOTATION)]


for _kind in KINDS.values():  # an address may name any of them before any is drawn
    for _option in _kind.options:
        declare_option(_option)


@dataclass
class Form:
    """The settings, and the controls that apply to them by name, each with its present range and default."""

    kind: Kind
    session: Session
    settings: Settings = field(default_factory=Settings)
    controls: dict[str, Control] = field(default_factory=dict)

    def read(self, control: Control) -> Any:
        """Add a control to the form, and return its value."""
        self.controls[control.name] = control
        return self.session.read(control)


def read_pair_form(
    session: Session, kind: Kind, input_pair: InputPair | None = None, hidden: Collection[str] = ()
) -> Form:
    """Read the settings of one pair. `hidden` names what the page varies: "method", "alpha" or "lambda"."""
    form, description = Form(kind, session), KINDS[kind]
    preset = _read_preset(form)
    usual = description.fill_defaults(Settings(preset=preset))
    defaults: dict[str, float] = {}
    if "method" not in hidden:
        titles = {name: method.title for name, method in METHODS.items()}
        method = form.read(METHOD.narrow(OneOf(titles), usual.method))
        usual = description.fill_defaults(Settings(preset=preset, method=method))
        defaults = resolve_parameters(usual)
    chosen = _read_solver(form, usual, defaults, hidden) | _read_method_options(form, preset)
    for option in description.options:
        if not _is_setting(option):
            chosen |= _read_annotation(form, option, input_pair)
    form.settings = usual.override(**chosen)
    return form


def read_collection_form(session: Session, kind: Kind) -> Form:
    """Read the few settings that a collection has."""
    form = Form(kind, session)
    preset = _read_preset(form)
    form.settings = Settings.from_values(preset=preset, **_read_method_options(form, preset))
    return form


def _read_preset(form: Form) -> str:
    return form.read(PRESET.narrow(OneOf(list(KINDS[form.kind].presets)), "auto"))


def _read_solver(
    form: Form, usual: Settings, defaults: dict[str, float], hidden: Collection[str]
) -> dict[str, Any]:
    """Read the solver's settings, but only those that the chosen method has."""
    chosen: dict[str, Any] = {"seed": form.read(_SEED)}
    if "alpha" in defaults and "alpha" not in hidden:
        chosen["alpha"] = form.read(ALPHA.narrow(ALPHA.parse, float(defaults["alpha"])))
    if "lambda" not in hidden and usual.method != "hungarian":
        chosen["lam"] = form.read(LAMBDA)
    if usual.nodes is not None:
        chosen["nodes"] = form.read(NODES[form.kind].narrow(Range(MIN_NODES, MAX_NODES), usual.nodes))
    for name, control in _PARAMETERS.items():
        if name in defaults:
            parameter = PARAMETERS[name]
            number = int if parameter.whole else float
            bounds = Range(number(parameter.low), number(parameter.high))
            chosen[name] = form.read(control.narrow(bounds, number(defaults[name])))
    if defaults:
        default = usual.rounding or METHODS[str(usual.method)].rounding
        rounding = form.read(_ROUNDING.narrow(OneOf(ROUNDINGS), default))
        chosen["rounding"] = usual.rounding if rounding == default else rounding
        chosen["restarts"] = form.read(_RESTARTS)
    if usual.polish is not None:
        chosen["polish"] = form.read(_POLISH.narrow(parse_switch, bool(usual.polish)))
    return chosen


def _read_method_options(form: Form, preset: str) -> dict[str, Any]:
    """Read the kind's choices and switches that this preset uses. Those at their defaults are left out."""
    options = [one for one in KINDS[form.kind].options if _is_setting(one) and preset in one.presets]
    values = ((one, form.read(declare_option(one)[0])) for one in options)
    return {one.name: value for one, value in values if value != one.default}


def _read_annotation(form: Form, option: Option, input_pair: InputPair | None) -> dict[str, Any]:
    """Read an option from its files if all are there, or else from what is picked or typed.

    It is read under any preset, so that the result says if it is not used.
    """
    controls, attachments = declare_option(option), form.session.attachments
    chosen: dict[str, Any] = {}
    if input_pair and (names := input_pair.offered[option.name]):
        given = input_pair.options.get(option.name) or ()
        usual = [name for name in names if name in ([given] if isinstance(given, str) else given)]
        picked = form.read(Control(option.name, Scope.ANNOTATION, SomeOf(names), usual))
        if picked != usual:
            chosen[option.name] = Typed((join_names(picked),)) if picked else None
    elif option.form and not (option.files and option.per_side):
        texts = [form.read(control) for control in controls]
        if any(texts):
            chosen[option.name] = Typed(tuple(text or "all" for text in texts))
    if all(control.name in attachments for control in controls):
        chosen[option.name] = Typed(tuple(attachments[control.name].file for control in controls))
    return chosen
