"""From totals in counts to a result in the scenario's units."""

from fractions import Fraction
from typing import TYPE_CHECKING

from hostsim.engine import figures
from hostsim.engine.cautions import boot_loops, busiest_hour, over_the_duty_limit
from hostsim.engine.chip import ChipDriver
from hostsim.engine.chip_cautions import about_an_image, unseen_readings
from hostsim.engine.gateway import AnyDriver
from hostsim.engine.ledger import Ledger
from hostsim.engine.tally import Tally, Totals
from hostsim.plan.assumptions import notes_about, warnings_about
from hostsim.plan.plan import Plan
from hostsim.result import NodeResult, Result
from hostsim.result.fields import Packets, Realtime, Status, Transfer

if TYPE_CHECKING:
    from channel.waveform import WaveformLink


def make_result(
    plan: Plan,
    tally: Tally,
    drivers: tuple[AnyDriver, AnyDriver],
    status: Status,
    transfer: Transfer | None = None,
    realtime: Realtime | None = None,
) -> Result:
    conditions, totals = plan.conditions, tally.totals
    slots = max(totals.slots, 1)
    throughput, bound = totals.bits / slots, conditions.bound()
    limit = figures.run_bound(plan.radio, totals.tx, totals.rx, totals.slots)
    usable = figures.harvest_bound(plan.radio, totals.tx, totals.rx, totals.slots)
    goodput = packets = None
    if (counted := totals.packets) and conditions.channel_uses:
        carried_in = transfer.slots if transfer else slots
        goodput = figures.goodput(counted.payload_bits, carried_in, conditions.channel_uses)
        packets = Packets(**{name: getattr(counted, name) for name in Packets.__annotations__})
    units, traffic, duty = conditions.units, None, busiest_hour(plan, tally)
    if tally.readings:
        lasts = figures.autonomy(totals.tx, totals.slots)
        traffic = tally.readings.result(_times(1, units.slot_s), lasts)
    cautions = [*boot_loops(plan, totals), *over_the_duty_limit(conditions, duty)]
    for chip in (driver for driver in drivers if isinstance(driver, ChipDriver)):
        cautions[:0] = about_an_image(plan, chip.role, chip.settings, chip.tallies)
    return Result(
        status=status,
        policy=plan.policy.name,
        pattern=conditions.parameters.get("settled_pattern"),
        seed=conditions.scenario.seed,
        slots=totals.slots,
        throughput=throughput,
        bound=bound,
        run_bound=limit,
        fading_bound=None if conditions.fading_k is None else conditions.bound(faded=True),
        efficiency=figures.share_of(throughput, limit),
        feedback_edges=totals.feedback_edges,
        wire_errors=totals.wire_errors,
        digest=totals.digest,
        energy_unit="J" if units.joules else None,
        duration_s=_times(totals.slots, units.slot_s),
        throughput_bps=_times(throughput, units.bandwidth_hz),
        bound_bps=_times(bound, units.bandwidth_hz),
        goodput=goodput,
        goodput_bps=_times(goodput, units.bandwidth_hz),
        tx=_node_result(plan, totals, drivers[0]),
        rx=_node_result(plan, totals, drivers[1]),
        packets=packets,
        transfer=transfer,
        realtime=realtime,
        harvest_bound=usable,
        harvest_efficiency=figures.share_of(throughput, usable),
        longest_silence_slots=totals.longest_silence,
        longest_silence_s=_times(totals.longest_silence, units.slot_s),
        clock_slips=totals.clock_slips,
        mistimed_bursts=totals.mistimed_bursts,
        warnings=cautions + warnings_about(conditions),
        notes=notes_about(conditions) + list(unseen_readings(conditions, totals)),
        harvest_bound_bps=_times(usable, units.bandwidth_hz),
        traffic=traffic,
        busiest_hour=duty,
        cut_bursts=totals.cut_bursts,
    )


def transfer_of(plan: Plan, totals: Totals, waveform: "WaveformLink") -> Transfer:
    data, ranges = waveform.received(), waveform.received_ranges()
    arrived = sum(end - first for first, end in ranges)
    slots = waveform.slots_of(totals.slots)
    duration_s = _times(slots, plan.conditions.units.slot_s)
    return Transfer(data, len(data), arrived, waveform.complete, ranges, slots, duration_s)


def _node_result(plan: Plan, totals: Totals, driver: AnyDriver) -> NodeResult:
    role = driver.role
    ledger: Ledger = getattr(totals, role)
    unit = plan.energy_per_count(role)
    peak = max(ledger.registers.get(name, 0) for name in ("supercap", "supercap_peak"))
    counts, losses = driver.line_counts, ledger.losses
    useful = ledger.useful(ledger.seen_spending - ledger.unmatched_energy, ledger.seen_spending)
    units = plan.conditions.units
    mean_burst, peak_burst = figures.mean_and_peak_burst(
        plan.radio, ledger.seen_spending, ledger.active_slots, totals.largest_burst
    )

    def radiated_w(burst: float) -> float | None:
        if role != "tx" or not (units.joules and units.slot_s):
            return None
        return plan.radio.radiated(burst) * unit / float(units.slot_s) / plan.radio.on_air

    return NodeResult(
        node=driver.node,
        build=driver.identity.build,
        harvested=ledger.harvested * unit,
        spent=ledger.total("battery.spent") * unit,
        overflowed=losses["overflowed"] * unit,
        charging_loss=losses["charging_loss"] * unit,
        leaked=losses["leaked"] * unit,
        signalled=losses["signalled"] * unit,
        stored_start=ledger.stored_start * unit,
        stored_end=ledger.stored * unit,
        supercap_peak=peak * unit,
        empty_slots=ledger.total("battery.empty_slots"),
        active_slots=ledger.active_slots,
        unmatched_slots=ledger.unmatched_slots,
        unmatched_energy=(ledger.total("battery.spent") - useful) * unit,
        unpowered_slots=ledger.unpowered_slots,
        quantisation_error=getattr(plan, role).quantisation_error,
        resets=counts.resets,
        retries=counts.retries,
        discarded_bytes=counts.discarded_bytes,
        recording=getattr(plan.conditions, role).recording,
        starved_slots=ledger.total("battery.starved_slots"),
        depleted_slots=ledger.depleted_slots,
        peak_power_w=radiated_w(peak_burst),
        mean_burst_power_w=radiated_w(mean_burst),
        brownouts=ledger.total("supply.brownouts"),
        booted=ledger.total("supply.booted") * unit,
        chip=driver.result(unit) if isinstance(driver, ChipDriver) else None,
    )


def _times(value: float | None, factor: Fraction | None) -> float | None:
    return None if value is None or factor is None else value * float(factor)
