"""What the user asks for: its keys, its file, and its units."""

from hostsim.scenario.model import Scenario
from hostsim.scenario.reading import ScenarioSource, parse_value, read_scenario

__all__ = ["Scenario", "ScenarioSource", "parse_value", "read_scenario"]
