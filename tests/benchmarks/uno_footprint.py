"""The Uno image's flash, RAM and cycles a step, counted in simavr."""

import hostsim
from hostsim.conformance import Judge, all_cases
from tests.boards.uno_rig import IMPAIRED, PATIENT, probe, run_hard_states, sizes
from tests.support import POLICIES

SLOTS = 5_000


def run_each_role(node, policy, scenario):
    for role in ("tx", "rx"):
        hostsim.run(None, {**scenario, "slots": SLOTS, "policy.name": policy, f"{role}.node": node})


def conform(node):
    with Judge(node, PATIENT) as judge:
        for case in all_cases(1, 2):
            assert judge.check(case).status == "passed"


def main():
    seen = [probe(conform)]
    print("Longest step in cycles, TX / RX")
    print(f"{'':14}{'default run':>14}{'impaired run':>14}{'worst case':>14}")
    for policy in POLICIES:
        row = [probe(run_each_role, policy, scenario) for scenario in ({}, IMPAIRED)]
        row.append(probe(run_hard_states, policy))
        print(f"{policy:14}" + "".join(f"{each['tx']:8} /{each['rx']:4}" for each in row))
        seen += row
    print(f"In the conformance cases: {seen[0]['tx']} / {seen[0]['rx']}\n")
    flash, static = sizes()
    stack = max(each["stack"] for each in seen)
    print(f"Flash {flash:,} bytes")
    print(f"RAM {static + stack:,} bytes: {static} static, {stack} stack")


if __name__ == "__main__":
    main()
