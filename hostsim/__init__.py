"""dualeh's Python API. The names in `__all__` are public; docs/api.md describes them.

They are imported on first use, since pytest loads this package at every start.
"""

import importlib
from typing import TYPE_CHECKING, Any

from hostsim.errors import InputError, Interrupted, RunError
from hostsim.siblings import import_siblings

if TYPE_CHECKING:
    from hostsim.api import run
    from hostsim.loading import load_scenario
    from hostsim.records import Record, open_record
    from hostsim.result import NodeResult, Result
    from hostsim.scenario import Scenario
    from hostsim.studies.api import compare, size, sweep
    from hostsim.studies.comparing.comparison import Comparison
    from hostsim.studies.sizing.sizer import Sizing

__all__ = [
    "Comparison",
    "InputError",
    "Interrupted",
    "NodeResult",
    "Record",
    "Result",
    "RunError",
    "Scenario",
    "Sizing",
    "compare",
    "load_scenario",
    "open_record",
    "run",
    "size",
    "sweep",
]

_HOMES = {
    "NodeResult": "result",
    "Record": "records",
    "Result": "result",
    "Scenario": "scenario",
    "load_scenario": "loading",
    "open_record": "records",
    "run": "api",
    **dict.fromkeys(("Comparison", "Sizing", "compare", "size", "sweep"), "studies.api"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'hostsim' has no attribute {name!r}")
        if _HOMES[name] != "result":
            import_siblings()
        return getattr(importlib.import_module(f"hostsim.{_HOMES[name]}"), name)
