"""Targets that no store and no policy can meet, which need no search."""

from channel.bounds import listening_share
from hostsim.plan.conditions import Conditions
from hostsim.studies.sizing.target import Target
from hostsim.studies.sizing.trials import income
from hostsim.text import show_delivered, show_efficiency, show_rate


def beyond_any_store(conditions: Conditions, target: Target) -> str | None:
    """The reason, if there is one."""
    needy = [conditions.tx, conditions.rx] if conditions.cost else [conditions.tx]
    if starved := " and ".join(node.role.upper() for node in needy if not income(node)):
        return f"Nothing is harvested at {starved}, or leakage takes it all."
    if conditions.traffic and target.min_delivered:
        costs = {"tx": conditions.radio.least, "rx": float(conditions.cost)}
        for node in needy:
            # Leakage is left out, since an empty node does not pay it.
            arrives = float(node.harvest.mean) * node.charge_efficiency * conditions.traffic.period
            if (share := arrives / costs[node.role]) < target.min_delivered:
                return (
                    f"{node.role.upper()}'s harvest pays for at most {show_delivered(share)} of "
                    "the readings, whatever the stores and the policy. Lengthen traffic.period, "
                    "or find the harvest that it takes with --harvester."
                )
    ideal, ceiling = _bound(conditions, lossy=False), _bound(conditions, lossy=True)
    if target.min_throughput is not None and target.min_throughput > ceiling:
        most = show_rate(ceiling, conditions.units.bandwidth_hz)
        return (
            f"This harvest can carry at most {most}, whatever the stores and the policy. Ask for "
            "less, or find the harvest that it takes with --harvester."
        )
    if target.efficiency is not None and target.efficiency * ideal > ceiling:
        causes = {
            "fading": conditions.fading_k is not None,
            "charging losses": any(node.charge_efficiency < 1 for node in needy),
        }
        return (
            f"With {' and '.join(cause for cause, present in causes.items() if present)}, the "
            f"efficiency cannot pass {show_efficiency(ceiling / ideal)}, whatever the stores and "
            "the policy. Ask for less than that."
        )
    return None


def _bound(conditions: Conditions, lossy: bool) -> float:
    """Leakage is left out, since an empty node does not pay it."""
    tx_mean, rx_mean = (
        float(node.harvest.mean) * (node.charge_efficiency if lossy else 1)
        for node in (conditions.tx, conditions.rx)
    )
    share = listening_share(rx_mean, float(conditions.cost))
    return conditions.radio.bound(tx_mean, share, conditions.fading_k if lossy else None)
