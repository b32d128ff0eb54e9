"""The sidebar's controls, turned into Settings."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import streamlit as st

from pfp._api.run import KINDS
from pfp._core.inputs import Kind
from pfp._matching.settings import MOST_NODES, Settings
from pfp._solver import METHODS, PARAMETERS, ROUNDINGS, parameters_of
from pfp._ui import options, state
from pfp._ui.messages import say
from pfp._ui.selection import Selection

LAMBDAS = (0.0, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 1000.0, math.inf)
_OWN_TO_A_METHOD = (*(name for name in PARAMETERS if name != "alpha"), "rounding")


def lambda_text(value: float) -> str:
    return "∞" if math.isinf(value) else f"{value:g}"


def alpha_slider(name: str, default: float) -> float:
    return state.number(st.slider, name, PARAMETERS["alpha"].label, 0.05, 1.0, default, step=0.05)


def lambda_slider(name: str, default: float = 1.0) -> float:
    return state.option(
        st.select_slider, name, "Attribute weight λ", LAMBDAS, default, format_func=lambda_text
    )


def slider_steps(used: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The two sliders for the viewer, which shows them on a phone: the sidebar would hide the figure."""
    alphas = [step / 20 for step in range(1, 21)] if "alpha" in METHODS[used["method"]].defaults else []
    sliders = ("alpha", "α", alphas, used.get("alpha") or 0), ("lambda", "λ", LAMBDAS, used["lam"])
    return [
        {"name": name, "label": label, "at": int(np.argmin([step < value for step in steps]))}
        | {"steps": [(f"{step:g}", lambda_text(step)) for step in steps]}
        for name, label, steps, value in sliders
        if steps and used["method"] != "hungarian"
    ]


def preset_for(kind: Kind) -> str:
    preset = state.option(st.radio, "preset", "Preset", list(KINDS[kind].presets), "auto", horizontal=True)
    st.caption(KINDS[kind].presets[preset].summary)
    return preset


def settings_for(
    kind: Kind, hidden: Collection[str] = (), preset: str | None = None, selection: Selection | None = None
) -> Settings:
    """`hidden` names what the page varies itself: any of "method", "alpha" and "lambda"."""
    with st.sidebar:
        preset = preset or preset_for(kind)
        settings = KINDS[kind].with_defaults(Settings(preset=preset))
        defaults: dict[str, float] = {}
        sliders = st.container()  # first, though they depend on the method
        if "method" not in hidden:
            method = METHODS[_method_box(str(settings.method))]
            st.caption(method.summary)
            settings = KINDS[kind].with_defaults(Settings(preset=preset, method=method.name))
            defaults = parameters_of(settings)
        with sliders:
            chosen = _two_sliders(kind, settings, defaults, hidden)
        chosen |= options.offered(selection, preset) if selection else {}
        with state.fold("More settings"):
            chosen |= _nodes(kind, settings) | options.choices(kind, preset)
            chosen |= options.the_rest(kind, preset) | _rarer_controls(settings, defaults)
    settings = settings.changed(**chosen | (options.dropped(selection, preset) if selection else {}))
    ask_before_downloading(KINDS[kind].download(settings))
    return settings


def ask_before_downloading(needed: str) -> None:
    """A link may carry any setting, and opening one is not asking for a download."""
    if needed and not st.session_state.get("may_download"):
        say(st.info, f"These settings need a download, once: {needed}")
        st.button(
            "Download", type="primary", on_click=st.session_state.update, args=({"may_download": True},)
        )
        st.stop()


def _method_box(default: str) -> str:
    titles = {name: method.title for name, method in METHODS.items()}
    limits = "\n\n".join(f"**{method.title}.** {method.limits}" for method in METHODS.values())
    return state.option(
        st.selectbox,
        "method",
        "Algorithm",
        list(titles),
        default,
        format_func=titles.get,
        resets=_OWN_TO_A_METHOD,
        help=limits,
    )


def _two_sliders(
    kind: Kind, settings: Settings, defaults: dict[str, float], hidden: Collection[str]
) -> dict[str, Any]:
    chosen: dict[str, Any] = {}
    if "alpha" in defaults and "alpha" not in hidden:
        chosen["alpha"] = alpha_slider("alpha", float(defaults["alpha"]))
        st.caption(PARAMETERS["alpha"].help)
    if "lambda" not in hidden and settings.method != "hungarian":
        chosen["lam"] = lambda_slider("lambda")
        if not KINDS[kind].presets[settings.preset].attributes:
            st.caption(f"The paper gives {kind}s no attributes, so only ∞ changes anything here.")
        else:
            st.caption("0 trusts only the edges; ∞ only how alike two nodes look.")
    return chosen


def _nodes(kind: Kind, settings: Settings) -> dict[str, int]:
    if settings.nodes is None:
        return {}
    noun, about = KINDS[kind].noun, f"The most the solver takes from each {kind}. More is slower."
    most = max(5000, settings.nodes, state.index(noun, MOST_NODES + 1) or 0)  # a next step may ask for more
    return {
        "nodes": state.number(
            st.slider, noun, noun.capitalize(), 20, most, settings.nodes, step=10, help=about
        )
    }


def _rarer_controls(settings: Settings, defaults: dict[str, float]) -> dict[str, Any]:
    chosen: dict[str, Any] = {}
    for name, parameter in PARAMETERS.items():
        if name in defaults and name != "alpha":
            low, high, value = (
                (int if parameter.whole else float)(x)
                for x in (parameter.low, parameter.high, defaults[name])
            )
            style = {} if parameter.whole else {"format": "%g", "step": float(value) / 10 or 0.1}
            chosen[name] = state.number(
                st.number_input, name, parameter.label, low, high, value, help=parameter.help, **style
            )
    if defaults:
        usual = settings.rounding or METHODS[str(settings.method)].rounding
        about = "Greedy takes the largest entry of X first; hungarian finds the largest total."
        rounding = state.option(st.selectbox, "rounding", "Rounding", ROUNDINGS, usual, help=about)
        chosen["rounding"] = settings.rounding if rounding == usual else rounding
        about = "Further runs from random starts; the best is kept."
        chosen["restarts"] = state.number(st.number_input, "restarts", "Restarts", 0, 50, 0, help=about)
    if settings.polish is not None:
        chosen["polish"] = state.switch("polish", "Polish by swapping partners", bool(settings.polish))
    chosen["seed"] = state.number(
        st.number_input, "seed", "Seed", 0, 10**6, 0, help="The same seed gives the same result."
    )
    return chosen
