"""Our policy for real deployments: its constants come from the hardware alone."""

import math
from fractions import Fraction

from firmware.arithmetic import WORD, WORD_BITS
from firmware.policies.learning import BIAS, CREDIT_BITS, FRAME_SPAN, GRAIN_BITS, OCTAVE
from hostsim.errors import InputError
from hostsim.plan.conditions import Conditions
from hostsim.plan.policy import Registers
from hostsim.plan.scale import Scale

SUMMARY = "RX announces when it listens, and both nodes learn their harvests"
TOLD = "nothing"
SELF_STARTING = True
MAINS_PIN = 0
PARAMETERS = {"frame": 0, "forgetful": False}  # a frame of 0 is chosen from the hardware
TX_RECORDED = ("own.votes", "own.burst")
RX_RECORDED = ("schedule.phase", "schedule.attempts")

SHORTEST_FRAME, USUAL_FRAME, LONGEST_FRAME = 8, 32, 4096
MOST_LEAST_RUN = 256  # edges must still come often enough to hold TX's timer
BURST_RANGE = 1 << 14  # above a typical burst, that a register must hold
TX_SEED_BURSTS, RX_SEED_ATTEMPTS = 8, 64


def typical_burst(conditions: Conditions) -> Fraction:
    """A scale for bursts that owes nothing to the harvest: radios send and listen at like cost."""
    radio = conditions.radio
    faint = 1 / Fraction(64 * radio.gain or 1)  # an SNR of 1/64, since listening may be free
    burst = max(Fraction(radio.least), conditions.cost, faint)
    return min(burst, conditions.tx.capacity, Fraction(radio.most or burst))


def largest_flow(conditions: Conditions) -> Fraction:
    largest = min(conditions.tx.capacity, BURST_RANGE * typical_burst(conditions))
    return min(largest, Fraction(conditions.radio.most or largest))


def attempts_stored(conditions: Conditions) -> float:
    """What the smaller of the two batteries can pay for."""
    listens = conditions.rx.capacity / conditions.cost if conditions.cost else WORD
    return float(min(listens, conditions.tx.capacity / typical_burst(conditions), WORD))


def least_run(conditions: Conditions) -> int:
    """A longer run shares its two edges among more attempts, but swings the batteries further."""
    if not conditions.edge_cost:
        return 1
    ratio = float(conditions.edge_cost / max(conditions.cost, conditions.edge_cost / WORD))
    stored = attempts_stored(conditions)
    run = int(min(64 * ratio, math.sqrt(2 * ratio * stored), stored / 2, MOST_LEAST_RUN))
    return run if run > 2 else 1


def longest_delay(frame: int) -> int:
    """RX remembers the pulses that are on the wire in one register."""
    return WORD_BITS // (frame - 1).bit_length() * frame - 1


def chosen_frame(conditions: Conditions) -> int:
    chosen: int = conditions.parameters["frame"]
    if chosen and not SHORTEST_FRAME <= chosen <= LONGEST_FRAME:
        raise InputError(
            f"policy.frame must be from {SHORTEST_FRAME} to {LONGEST_FRAME} slots, or 0 to let "
            f"the hardware decide, not {chosen}."
        )
    return chosen


def frame_on_a_wire(conditions: Conditions) -> int:
    for_batteries = min(int(attempts_stored(conditions) / 3), USUAL_FRAME)
    return max(SHORTEST_FRAME, for_batteries, 2 * least_run(conditions))


def frame_of(conditions: Conditions) -> int:
    chosen = chosen_frame(conditions)
    if conditions.delay > longest_delay(LONGEST_FRAME):
        raise InputError(
            f"the adaptive policy allows for a wire.delay of up to {longest_delay(LONGEST_FRAME)} "
            f"slots, not {conditions.delay}. Use longer slots, or another policy."
        )
    frames = range(chosen or frame_on_a_wire(conditions), LONGEST_FRAME + 1)
    frame = next(frame for frame in frames if conditions.delay <= longest_delay(frame))
    if chosen and frame != chosen:
        raise InputError(
            f"a policy.frame of {chosen} allows for a wire.delay of up to {longest_delay(chosen)} "
            f"slots, not {conditions.delay}. Set it to {frame}, or leave it out."
        )
    return frame


def tx_constants(conditions: Conditions, scale: Scale) -> Registers:
    burst = typical_burst(conditions)
    scale.note("TX's burst", 4 / (burst * scale.per_unit))  # bursts may be far below the typical
    # At half full, a burst is the gain for each attempt.
    octaves = scale.shift + GRAIN_BITS + 1 / 2
    return learning(conditions, scale, octaves, TX_SEED_BURSTS * burst)


def rx_constants(conditions: Conditions, scale: Scale) -> Registers:
    frame = frame_of(conditions)
    least = min(least_run(conditions), frame // 2)
    price = scale.level(conditions.cost + 2 * conditions.edge_cost / least) >> GRAIN_BITS
    capacity = scale.capacity >> GRAIN_BITS
    price = min(price, capacity // least)
    frames_late, lag = divmod(conditions.delay, frame)
    bits = (frame - 1).bit_length()
    octaves = credit_octaves(conditions.cost, scale)
    return learning(conditions, scale, octaves, RX_SEED_ATTEMPTS * conditions.cost) | {
        "schedule.cycle": frame,
        "own.least_run": least,
        "own.longest_run": min(frame, capacity // price) if price else frame,
        "own.price": price,
        "own.lag": lag,
        "own.queue_bits": bits,
        "own.queue_shift": frames_late * bits,
    }


def credit_octaves(cost: Fraction, scale: Scale) -> float:
    """From grains for each unit of span to a frame's credit, for attempts of this cost."""
    if not cost:
        return BIAS / OCTAVE  # what is free is always affordable
    per_grain = 2 ** (scale.shift + GRAIN_BITS) / (cost * scale.per_unit)
    return CREDIT_BITS + math.log2(FRAME_SPAN * per_grain)


def learning(conditions: Conditions, scale: Scale, octaves: float, seed: Fraction) -> Registers:
    """The seed is a gain taken on trust, so that a node that starts full or in the dark starts."""
    scale.note("the battery's level", Fraction(1 << GRAIN_BITS, 16 * scale.capacity))
    grains = min(scale.level(seed), scale.capacity // 64) >> GRAIN_BITS
    return {
        "own.scale": BIAS + round(OCTAVE * octaves),
        "own.seed": max(grains, 1),
        "own.forgetful": int(conditions.parameters["forgetful"]),
    }
