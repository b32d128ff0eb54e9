"""Drawing the sidebar's controls. `settings_form.py` says which apply, and reads them."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import streamlit as st

from pfp._api.run import KINDS
from pfp._core.inputs import Kind
from pfp._matching.option import Option
from pfp._matching.settings import Settings
from pfp._solver import METHODS, PARAMETERS
from pfp._ui import state, widgets
from pfp._ui.attachments import label_option
from pfp._ui.controls import Control, OneOf, Scope, SomeOf, declare_memory
from pfp._ui.input_pair import InputPair
from pfp._ui.messages import PageHalted, say
from pfp._ui.settings_form import LAMBDAS, Form, declare_option, read_collection_form, read_pair_form

_USUAL_MAX_NODES = 5000  # the slider's end, unless a link or a next step asks for more
_MAY_DOWNLOAD = declare_memory("may download", Scope.VIEW, False)


def format_lambda(value: float) -> str:
    return "∞" if math.isinf(value) else f"{value:g}"


def draw_alpha_slider(control: Control) -> float:
    return widgets.draw(
        st.slider, control, PARAMETERS["alpha"].label, step=0.05, help=PARAMETERS["alpha"].help
    )


def _list_lambda_steps(value: float) -> list[float]:
    """List the slider's steps. A link may give a value between the usual ones."""
    return sorted({*LAMBDAS, value})


def draw_lambda_slider(control: Control) -> float:
    steps = {step: format_lambda(step) for step in _list_lambda_steps(state.read(control))}
    about = "0 trusts only the edges; ∞ only how alike two nodes look."
    return widgets.draw(
        st.select_slider, control.narrow(OneOf(steps), control.default), "Attribute weight λ", help=about
    )


def describe_sliders(used: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Describe the two sliders for the viewer, which shows them on a phone: the sidebar would hide it."""
    alphas = [step / 20 for step in range(1, 21)] if "alpha" in METHODS[used["method"]].defaults else []
    sliders = (
        ("alpha", "α", alphas, used.get("alpha") or 0),
        ("lambda", "λ", _list_lambda_steps(used["lam"]), used["lam"]),
    )
    return [
        {"name": name, "label": label, "at": int(np.argmin([step < value for step in steps]))}
        | {"steps": [(f"{step:g}", format_lambda(step)) for step in steps]}
        for name, label, steps, value in sliders
        if steps and used["method"] != "hungarian"
    ]


def show_pair_settings(
    kind: Kind, input_pair: InputPair | None = None, hidden: Collection[str] = ()
) -> Settings:
    """Draw the settings of one pair, and return them. Halts the page if they need a download.

    `hidden` names what the page varies itself: any of "method", "alpha" and "lambda".
    """
    form = read_pair_form(state.get_session(), kind, input_pair, hidden)
    options = _list_options(form)
    channel = next((one for one in options if one.name == "channel"), None)
    listed = [one for one in options if input_pair and input_pair.offered[one.name]]
    with st.sidebar:
        _draw_preset(form)
        with st.container():
            _draw_sliders(form)
        _draw_method(form)
        _draw_options(form, listed)
        if channel and input_pair and input_pair.channels:
            _draw_channel(form, channel, input_pair.channels)
            listed.append(channel)
        with (more := st.expander("More settings", key="more_settings", on_change="rerun")):
            if more.open:
                _draw_nodes(form)
                _draw_options(form, [one for one in options if one not in listed])
                _draw_solver(form)
    _confirm_download(form)
    return form.settings


def show_collection_settings(kind: Kind) -> Settings:
    """Draw the settings of a collection, and return them. Halts the page if they need a download."""
    form = read_collection_form(state.get_session(), kind)
    with st.sidebar:
        _draw_preset(form)
        _draw_options(form, _list_options(form))
        st.caption("Open a pair for the solver's own controls.")
    _confirm_download(form)
    return form.settings


def _list_options(form: Form) -> list[Option]:
    """List the options that the preset uses. The Overlay view makes the dense map when it is wanted."""
    options = KINDS[form.kind].options
    return [one for one in options if form.settings.preset in one.presets and one.name != "dense"]


def _confirm_download(form: Form) -> None:
    """Ask before settings download anything: a link may carry any setting, and opening one is not asking.

    Until the person agrees, the setting is only a request about the inputs on screen, and goes with them.
    """
    describe_download, settings = KINDS[form.kind].download, form.settings
    if state.read(_MAY_DOWNLOAD) or not (needed := describe_download(settings)):
        return
    causes = [
        form.controls[name]
        for name, _ in settings.options
        if not describe_download(
            replace(settings, options=tuple(o for o in settings.options if o[0] != name))
        )
    ]
    for control in causes:
        form.session.rescope(control, Scope.ANNOTATION)

    def agree() -> None:
        state.choose(_MAY_DOWNLOAD, True)
        for control in causes:
            form.session.rescope(control, control.scope)

    def cancel() -> None:
        for control in causes:
            state.choose(control, None)

    say(st.info, f"These settings need a download, once: {needed}")
    with st.container(horizontal=True):
        st.button("Download", type="primary", on_click=agree)
        st.button("Cancel", on_click=cancel)
    raise PageHalted


def _draw_preset(form: Form) -> None:
    about = "\n\n".join(f"**{name}.** {preset.summary}" for name, preset in KINDS[form.kind].presets.items())
    widgets.draw(st.radio, form.controls["preset"], "Preset", horizontal=True, help=about)


def _draw_sliders(form: Form) -> None:
    if "alpha" in form.controls:
        draw_alpha_slider(form.controls["alpha"])
    if "lambda" in form.controls:
        draw_lambda_slider(form.controls["lambda"])
        if not KINDS[form.kind].presets[form.settings.preset].attributes:
            st.caption(f"The paper gives {form.kind}s no attributes, so only ∞ changes anything here.")


def _draw_method(form: Form) -> None:
    if "method" in form.controls:
        about = "\n\n".join(f"**{one.title}.** {one.summary} {one.limits}" for one in METHODS.values())
        widgets.draw(st.selectbox, form.controls["method"], "Algorithm", help=about)


def _draw_channel(form: Form, option: Option, count: int) -> None:
    """Draw a list of a stack's channels. A link may also name one for each image."""
    control = form.controls[option.name]
    titles = {"": "Any that matches"} | {str(number): str(number) for number in range(count)}
    titles.setdefault(typed := state.read(control), typed)
    widgets.draw(st.selectbox, control.narrow(OneOf(titles), ""), option.label, help=option.help)


def _draw_nodes(form: Form) -> None:
    noun = KINDS[form.kind].noun
    if (nodes := form.settings.nodes) is not None:
        about = f"The most the solver takes from each {form.kind}. More is slower."
        most = max(_USUAL_MAX_NODES, nodes)
        widgets.draw(st.slider, form.controls[noun], noun.capitalize(), max_value=most, step=10, help=about)


def _draw_options(form: Form, options: list[Option]) -> None:
    """Draw those of a kind's options that the form has: the choices in a row, and then the rest."""
    choices = [one for one in options if one.choices and one.name in form.controls]
    for column, one in zip(st.columns(len(choices)) if choices else (), choices, strict=True):
        widgets.draw(column.selectbox, form.controls[one.name], one.label, help=one.help)
    for one in options:
        names = dict.fromkeys([one.name, *(control.name for control in declare_option(one))])
        for control in (form.controls[name] for name in names if name in form.controls and not one.choices):
            if isinstance(control.parse, SomeOf):
                widgets.draw(st.multiselect, control, f"{one.label} inside the files", help=one.help)
            elif one.default is False:
                widgets.draw(st.toggle, control, one.label, help=one.help)
            else:
                label = label_option(one, control)
                widgets.draw(st.text_input, control, label, placeholder=one.form, help=one.help)


def _draw_solver(form: Form) -> None:
    """Draw the solver's controls that lie under More settings."""
    controls = form.controls
    for name, parameter in PARAMETERS.items():
        if name in controls and name != "alpha":
            style = {} if parameter.whole else {"format": "%g", "step": controls[name].default / 10 or 0.1}
            widgets.draw(st.number_input, controls[name], parameter.label, help=parameter.help, **style)
    if "rounding" in controls:
        about = "Greedy takes the largest entry of X first; hungarian finds the largest total."
        widgets.draw(st.selectbox, controls["rounding"], "Rounding", help=about)
        about = "Further runs from random starts; the best is kept."
        widgets.draw(st.number_input, controls["restarts"], "Restarts", help=about)
    if "polish" in controls:
        widgets.draw(st.toggle, controls["polish"], "Polish by swapping partners")
    widgets.draw(st.number_input, controls["seed"], "Seed", help="The same seed gives the same result.")
