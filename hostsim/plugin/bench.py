"""What the pytest plugin asks of its worker process: runs and conformance cases."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from boards.errors import NodeError, NodeUnavailable
from boards.host import line_log
from hostsim.api import run
from hostsim.assignments import node_options_from, split_assignment, user_policy_from
from hostsim.conformance import Case, Judge, all_cases
from hostsim.errors import InputError
from hostsim.files import LINE_LOG
from hostsim.loading import load_scenario
from hostsim.plan.policy import Policy
from hostsim.result import Result
from hostsim.scenario import ScenarioSource, parse_value
from hostsim.scenario.reading import is_policy_file


class Bench:
    """Keeps each judged node open, since opening a port resets an Uno and costs 1.5 s."""

    def __init__(self) -> None:
        self._judges: dict[str, Judge] = {}
        self._absent: dict[str, str] = {}  # a silent board costs one timeout, not one a case
        self._cases: dict[str, Case] = {}

    def case_names(self, settings: Sequence[str]) -> list[str]:
        if not self._cases:
            user, parameters = _user_policy(settings)
            self._cases = {case.name: case for case in all_cases(user=user, parameters=parameters)}
        return list(self._cases)

    def head_log(self, path: Path, begun: bool, test: str) -> None:
        try:
            if begun:
                line_log.continue_log(path)
            elif path.is_file() and path.stat().st_size and not LINE_LOG.describes(path):
                raise InputError(f"{path} is not a line log. Give --dualeh-log another name.")
            else:
                line_log.begin_log(path)
            line_log.add_remark(path, test)
        except OSError as error:
            raise InputError(f"cannot write the log {path}: {error.strerror}.") from None

    def run(
        self,
        scenario: ScenarioSource,
        settings: Sequence[str],
        keys: dict[str, object],
        flags: Mapping[str, Any],
    ) -> Result:
        """The settings replace keys of the scenario, and `keys` replace both."""
        overrides = {key: parse_value(text) for key, text in _texts(settings).items()} | keys
        self.release()  # the run needs the ports
        return run(load_scenario(scenario, overrides), **flags)

    def check(
        self, node: str, role: str, settings: Sequence[str], name: str, log: Path | None
    ) -> tuple[str, str]:
        """The verdict's status and message."""
        self.case_names(settings)
        if node not in self._judges and node not in self._absent:
            of_port = [
                f"{key.removeprefix(f'{role}.')}={text}"
                for key, text in _texts(settings).items()
                if key.startswith((f"{role}.serial.", f"{role}.timeout_s"))
            ]
            try:
                user, _ = _user_policy(settings)
                options = replace(
                    node_options_from(of_port),
                    log=log,
                    label=role,
                    user_policy=user.user if user else None,
                )
                self._judges[node] = Judge(node, options)
            except (NodeError, NodeUnavailable) as error:
                self._absent[node] = f"the node is absent: {error}"
        if node in self._absent:
            return "failed", self._absent[node]
        judge = self._judges[node]
        if role not in judge.identity.roles:  # or its cases would all be skipped
            return "failed", f"the node does not offer the role {role}"
        try:
            verdict = judge.check(self._cases[name])
        except NodeUnavailable as error:  # unplugged since the last case
            return "failed", f"the node is absent: {error}"
        return verdict.status, verdict.message

    def release(self) -> None:
        while self._judges:
            self._judges.popitem()[1].close()


def _texts(settings: Sequence[str]) -> dict[str, str]:
    return dict(split_assignment("--dualeh-set", each) for each in settings)


def _user_policy(settings: Sequence[str]) -> tuple[Policy | None, dict[str, object]]:
    name = _texts(settings).get("policy.name", "")
    user, keys, _ = user_policy_from(name if name and is_policy_file(name) else None, settings)
    return user, keys
