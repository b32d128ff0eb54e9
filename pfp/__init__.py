"""Match photographs, point clouds and graphs with FastPFP. Only the names in `__all__` are public."""

import importlib as _importlib
import threading as _threading
import typing as _typing

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "Iteration",
    "Many",
    "Match",
    "Solution",
    "apply",
    "load",
    "match_clouds",
    "match_graphs",
    "match_images",
    "match_many",
    "read_cloud",
    "read_graph",
    "read_image",
    "save",
    "solve",
    "sweep",
]

if _typing.TYPE_CHECKING:
    from pfp._api.functions import match_clouds, match_graphs, match_images
    from pfp._applying import apply
    from pfp._core.errors import InputError
    from pfp._formats import read_cloud, read_graph, read_image
    from pfp._many.api import match_many
    from pfp._matching.many import Many
    from pfp._matching.result import Match
    from pfp._saving import load, save
    from pfp._solver import Iteration, Solution, solve
    from pfp._studies.api import sweep
else:
    _HOMES = {
        "InputError": "_core.errors",
        "Iteration": "_solver",
        "Many": "_matching.many",
        "Match": "_matching.result",
        "Solution": "_solver",
        "apply": "_applying",
        "load": "_saving",
        "match_clouds": "_api.functions",
        "match_graphs": "_api.functions",
        "match_images": "_api.functions",
        "match_many": "_many.api",
        "read_cloud": "_formats",
        "read_graph": "_formats",
        "read_image": "_formats",
        "save": "_saving",
        "solve": "_solver",
        "sweep": "_studies.api",
    }
    _importing = _threading.RLock()  # threads that import packages in different orders can deadlock

    def __getattr__(name: str) -> object:
        """Import a public name's module at its first use, so that a program loads only what it needs."""
        if name not in __all__:
            raise AttributeError(f"module 'pfp' has no attribute {name!r}")
        with _importing:
            globals()[name] = getattr(_importlib.import_module(f"pfp.{_HOMES[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return list({*globals(), *__all__})
