"""Each built-in policy's own conformance cases. A user's start from the constants of scenarios."""

from hostsim.policies.cases import adaptive, beacon, paper

CASES = {**paper.CASES, "adaptive": adaptive.CASES, "beacon": beacon.CASES}
