"""The tables of docs/policies.md. Name some, or get them all.

`field`, `varied` and `designs` need the recordings that tests/field/README.md describes.
"""

import sys
from statistics import mean, median

from tests.field.scenarios import OFFLINE, field_scenario, recordings_are_here
from tests.hostsim.adaptive.links import FAULTS, RIVALS, run
from tests.traces.links import DESIGN_CASES, field_share, run_design, varied_link

SHOWN = ("adaptive", "anchored", "feedback", "dilated", "greedy")
ALL = ("adaptive", *RIVALS)


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))


def quoted(names):
    return [f"`{name}`" for name in names]


def field():
    heading("Link", *quoted(SHOWN), "Best of the other two")
    table = []
    for name in OFFLINE:
        shares = {policy: field_share(policy, name) for policy in ALL}
        table.append([*map(shares.pop, SHOWN), max(shares.values())])
        row(name, *(f"{share:.3f}" for share in table[-1]))
    row("Mean", *(f"{mean(column):.3f}" for column in zip(*table, strict=True)))

    def with_faults(policy, keys):
        return f"{mean(field_share(policy, name, FAULTS | keys) for name in OFFLINE):.3f}"

    row("With the faults", *(with_faults(policy, {}) for policy in SHOWN), "")
    print(f"\nforgetful, with faults: {with_faults('adaptive', {'policy.forgetful': True})}")


def varied():
    ratios = {}
    for seed in range(40):
        name, keys = varied_link(seed)
        rates = {policy: run(policy, field_scenario(name), keys).throughput for policy in ALL}
        ratios[seed] = rates.pop("adaptive") / max(rates.values())
    print(f"\nadaptive over the best other policy: median {median(ratios.values()):.3f}")
    for seed, ratio in ratios.items():
        if ratio < 1:
            name, keys = varied_link(seed)
            print(f"{ratio:.3f} on {name} with {keys}")


def designs():
    heading("Design", "Radio", "`adaptive`", "Its longest silence", "Best other", "Its longest")
    for design, model in DESIGN_CASES:
        keys = {"slot_duration": "2 s"} if design == "lora" else {}
        best = max((run_design(p, design, model, keys) for p in RIVALS), key=lambda r: r.throughput)
        ours = run_design("adaptive", design, model, keys)
        row(
            design,
            model,
            f"{ours.throughput_bps:,.0f} bit/s",
            f"{ours.longest_silence_s:,.1f} s",
            f"{best.throughput_bps:,.0f} bit/s, `{best.policy}`",
            f"{best.longest_silence_s:,.1f} s",
        )


def paper():
    told = {"tx.harvest.mean": 0.25, "rx.harvest.mean": 0.1}
    one_loss = {"rx.harvest.probability": 0.1, "rx.power_loss.at": [101]}
    cases = {
        "Nothing": {},
        "Batteries of 10": {"tx.battery": 10, "rx.battery": 10},
        "Batteries of 2": {"tx.battery": 2, "rx.battery": 2},
        "RX harvest 0.001": {"rx.harvest.probability": 0.001},
        "Told half of the true means": told,
        "`wire.flip` 0.01": {"wire.flip": 0.01},
        "`wire.flip` 0.01, RX harvest 0.3": {"wire.flip": 0.01, "rx.harvest.probability": 0.3},
        "`wire.flip` 0.1": {"wire.flip": 0.1},
        "`wire.delay` 100": {"wire.delay": 100},
        "`wire.delay` 1,000": {"wire.delay": 1000},
        "The wire is stuck high": {"wire.stuck_high": [[0, 10**6]]},
        "`rx.edge_cost` 0.5": {"rx.edge_cost": 0.5},
        "`tx.slot_offset` 1": {"tx.slot_offset": 1},
        "RX harvest 0.1, and RX loses power once": one_loss,
        "The faults": FAULTS,
    }
    heading("Change from the default scenario", *quoted(SHOWN))
    for title, keys in cases.items():
        row(title, *(f"{run(policy, None, keys).efficiency:.4f}" for policy in SHOWN))


def frames():
    batteries = (50, 1000)
    heading("`policy.frame`", "Slots with an edge", *(f"Batteries of {b:,}" for b in batteries))
    for frame in (8, 32, 128, 512):
        results = [
            run("adaptive", None, {"policy.frame": frame, "tx.battery": size, "rx.battery": size})
            for size in batteries
        ]
        edges = results[-1].feedback_edges / results[-1].slots
        row(frame, f"{edges:.1%}", *(f"{result.efficiency:.3f}" for result in results))


def main():
    tables = {table.__name__: table for table in (paper, frames, field, varied, designs)}
    names = sys.argv[1:] or (list(tables) if recordings_are_here() else ["paper", "frames"])
    if unknown := set(names) - set(tables):
        sys.exit(f"There is no table {min(unknown)}. Choose from {', '.join(tables)}.")
    for name in names:
        tables[name]()


if __name__ == "__main__":
    main()
