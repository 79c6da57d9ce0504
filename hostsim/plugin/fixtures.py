"""The pytest plugin: scenarios and conformance cases on the nodes that options choose.

pytest loads this at every start, so it imports nothing of dualeh's until a fixture is used.
"""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, cast

import pytest

if TYPE_CHECKING:
    from collections.abc import Mapping
    from pathlib import Path

    from hostsim.plugin.worker import Worker
    from hostsim.result import Result
    from hostsim.scenario import ScenarioSource

_ROLES = ("tx", "rx")
_WORKER: pytest.StashKey[Worker] = pytest.StashKey()
_LOG_BEGUN: pytest.StashKey[bool] = pytest.StashKey()


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("dualeh", "dualeh: hardware in the loop")
    for role in _ROLES:
        text = f"the {role.upper()} node, such as native, emu:BOARD or serial:PORT"
        group.addoption(f"--dualeh-{role}", metavar="NODE", help=text)
        parser.addini(f"dualeh_{role}", text)
    text = "replace a scenario key in every test, such as rx.serial.baud=9600"
    group.addoption("--dualeh-set", metavar="KEY=VALUE", action="append", default=[], help=text)
    parser.addini("dualeh_set", f"{text}; one a line", type="linelist")
    text = "the policy of every test: a name, or your own policy.py, whose cases are then added"
    group.addoption("--dualeh-policy", metavar="POLICY", help=text)
    parser.addini("dualeh_policy", text)
    text = "write every frame to and from the chosen nodes to this file, under its test's name"
    group.addoption("--dualeh-log", metavar="FILE", help=text)
    parser.addini("dualeh_log", text)


def pytest_report_header(config: pytest.Config) -> list[str]:
    return [f"dualeh {role}: {node}" for role, node in _chosen_nodes(config).items()]


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    """Each chosen node gets the cases of its role and those of the protocol."""
    if "dualeh_case" not in metafunc.fixturenames:
        return
    names: list[str] = _worker(metafunc.config).call("case_names", _settings(metafunc.config))
    nodes = _chosen_nodes(metafunc.config) or dict.fromkeys(_ROLES, "python")
    cases = [
        pytest.param((node, role, name), id=f"{role}/{name.removeprefix(f'{role}/')}")
        for role, node in nodes.items()
        for name in names
        if name.startswith((f"{role}/", "protocol/"))
    ]
    metafunc.parametrize("dualeh_case", cases, indirect=True)


class Link:
    """The `dualeh` fixture. Its methods take the arguments of hostsim.run, except `progress`."""

    def __init__(self, config: pytest.Config) -> None:
        self._config = config

    def run(
        self,
        scenario: ScenarioSource = None,
        overrides: Mapping[str, object] | None = None,
        **flags: Any,
    ) -> Result:
        """Run on the chosen nodes. The options win over the scenario, and `overrides` over both."""
        __tracebackhide__ = True
        nodes = {f"{role}.node": node for role, node in _chosen_nodes(self._config).items()}
        flags = {"log": _log(self._config), **flags}
        return self._run(scenario, {**nodes, **(overrides or {})}, flags)

    def reference(
        self,
        scenario: ScenarioSource = None,
        overrides: Mapping[str, object] | None = None,
        **flags: Any,
    ) -> Result:
        """The same run with the Python firmware at both ends."""
        __tracebackhide__ = True
        nodes = {f"{role}.node": "python" for role in _ROLES}
        return self._run(scenario, {**(overrides or {}), **nodes}, flags)

    def _run(self, scenario: ScenarioSource, keys: dict[str, Any], flags: dict[str, Any]) -> Result:
        __tracebackhide__ = True
        arguments = (scenario, _settings(self._config), keys, flags)
        return cast("Result", _worker(self._config).call("run", *arguments))


@dataclass(frozen=True)
class ConformanceCase:
    """The `dualeh_case` fixture: one case, on one node."""

    node: str
    role: str
    name: str
    _config: pytest.Config = field(repr=False)

    def check(self) -> None:
        """Fails the test, or skips it if the node does not announce the case's policy."""
        __tracebackhide__ = True
        arguments = (self.node, self.role, _settings(self._config), self.name, _log(self._config))
        status, message = _worker(self._config).call("check", *arguments)
        if status == "unsupported":
            pytest.skip(f"{self.node}: {message}")
        if status != "passed":
            pytest.fail(f"{self.name} on {self.node}: {message}", pytrace=False)


@pytest.fixture(scope="session")
def dualeh(pytestconfig: pytest.Config) -> Link:
    """`dualeh.run(scenario, overrides)` on the chosen nodes, and `dualeh.reference(...)`."""
    return Link(pytestconfig)


@pytest.fixture
def dualeh_case(request: pytest.FixtureRequest) -> ConformanceCase:
    """Repeats a test for every conformance case. Call `dualeh_case.check()` in it."""
    node, role, name = request.param
    return ConformanceCase(node, role, name, request.config)


def _chosen_nodes(config: pytest.Config) -> dict[str, str]:
    """An empty option counts: a CI variable that was never set must not pass as no board."""
    nodes = {}
    for role in _ROLES:
        node = config.getoption(f"dualeh_{role}")
        if node is not None or (node := config.getini(f"dualeh_{role}")):
            nodes[role] = node
    return nodes


def _settings(config: pytest.Config) -> list[str]:
    settings = [*config.getini("dualeh_set"), *config.getoption("dualeh_set")]
    policy, folder = config.getoption("dualeh_policy"), config.invocation_params.dir
    if policy is None and (policy := config.getini("dualeh_policy") or None):
        folder = config.inipath.parent if config.inipath else folder
    if policy is not None:
        is_file = policy.endswith(".py") or (folder / policy / "policy.py").is_file()
        settings.append(f"policy.name={folder / policy if is_file else policy}")
    return settings


def _log(config: pytest.Config) -> Path | None:
    """The session's log, with the name of the test that is about to use it."""
    __tracebackhide__ = True
    if name := config.getoption("dualeh_log"):
        path: Path = config.invocation_params.dir / name
    elif name := config.getini("dualeh_log"):
        path = config.rootpath / name
    else:
        return None
    # It is remembered here, since a test's timeout ends the worker.
    begun = config.stash.get(_LOG_BEGUN, False)
    _worker(config).call("head_log", path, begun, os.environ.get("PYTEST_CURRENT_TEST", ""))
    config.stash[_LOG_BEGUN] = True
    return path


def _worker(config: pytest.Config) -> Worker:
    if _WORKER not in config.stash:
        from hostsim.plugin.worker import Worker

        config.stash[_WORKER] = worker = Worker()
        config.add_cleanup(worker.close)
    return config.stash[_WORKER]
