"""Our policy for a real link, with or without a wire: its constants come from the hardware."""

import math
from fractions import Fraction

from firmware.arithmetic import WORD_MASK
from firmware.policies.beacon import ONE, TRUSTED_FRAMES
from firmware.policies.learning import BIAS, FRAME_SPAN, GRAIN_BITS, OCTAVE
from hostsim.errors import InputError
from hostsim.plan.conditions import Conditions
from hostsim.plan.policy import Registers
from hostsim.plan.scale import Scale
from hostsim.policies import adaptive
from hostsim.policies.adaptive import LONGEST_FRAME, SHORTEST_FRAME, largest_flow

__all__ = ["largest_flow"]

SUMMARY = "RX invites with beacons, and TX learns when to look for them"
TOLD = "nothing"
SELF_STARTING = True
MAINS_PIN = 0
PARAMETERS = adaptive.PARAMETERS
TX_RECORDED = ("schedule.phase", "own.trust", "own.credit")
RX_RECORDED = adaptive.RX_RECORDED

# A frame over the air is as long as all of these allow.
AIR_FRAME, AIR_FRAME_S = 512, 600
SEARCHES_STORED = 16  # but a small battery searches in pieces,
SMALL_BATTERY_FRAME = 64  # in a frame of this length
RARE_USE = 8192  # a frame's upkeep need not be less than one attempt in so many slots
TIGHTEST_FRAME = 4  # for frequent readings: the mark, an invitation, a spare and a quiet slot

HORIZON_S, HORIZON_SLOTS = 8 * 86_400, 1 << 20  # the second where a slot has no length
SEED_ATTEMPTS = 64
# The depths above which TX answers freely: in its top twelfth, or for readings down to a quarter.
NEARLY_FULL, ENOUGH_FOR_READINGS = 32, 2 * OCTAVE
SPARE_INVITATIONS = Fraction(9, 8)  # for each reading, so that a backlog drains


def frame_of(conditions: Conditions) -> int:
    frame, traffic, delay = adaptive.chosen_frame(conditions), conditions.traffic, conditions.delay
    if not frame:
        over_the_air = conditions.air.search
        frame = _frame_in_air(conditions) if over_the_air else adaptive.frame_on_a_wire(conditions)
        if traffic:  # a whole number of frames for each reading
            frame = max(traffic.period // math.ceil(traffic.period / frame), TIGHTEST_FRAME)
        frame = max(frame, min(8 * delay, LONGEST_FRAME))
    if delay > frame // 4:
        raise InputError(
            f"the beacon policy allows for a wire.delay of a quarter of its frame, which is "
            f"{frame // 4} slots, not {delay}. Use a longer policy.frame, or longer slots."
        )
    return frame


def _frame_in_air(conditions: Conditions) -> int:
    air, slot_s = conditions.air, conditions.units.slot_s
    upkeep = max(
        air.beacon / (conditions.cost or air.beacon or 1),
        3 * air.check / adaptive.typical_burst(conditions),
    )
    limits: list[float | Fraction] = [
        AIR_FRAME,
        AIR_FRAME_S / slot_s if slot_s else AIR_FRAME,
        RARE_USE * upkeep,
        max(conditions.tx.capacity // (SEARCHES_STORED * air.search), SMALL_BATTERY_FRAME),
        # A check must not widen to more than half a slot before TX stops trusting its timer.
        air.search / (2 * TRUSTED_FRAMES * air.widening) if air.widening else AIR_FRAME,
    ]
    return max(SHORTEST_FRAME, min(map(math.floor, limits)))


def tx_constants(conditions: Conditions, scale: Scale) -> Registers:
    tx, radio, frame = conditions.tx, conditions.radio, frame_of(conditions)
    if 2 * conditions.air.search > tx.capacity:
        raise InputError(
            "the beacon policy searches only with half of tx.battery, which cannot pay "
            "tx.search_cost for one slot. Enlarge it, or use shorter slots."
        )
    base = Fraction(max(radio.least, min(radio.thriftiest_burst(), float(tx.capacity / 2))))
    price = math.ceil(conditions.air.search * scale.per_unit / (1 << scale.shift))
    spare = min(max(tx.capacity // (8 * base), 1), frame) if base else frame
    # Half an octave, so that at half full it earns what arrives.
    pace = adaptive.credit_octaves(base, scale) + 1 / 2
    return (
        adaptive.tx_constants(conditions, scale)
        | _shared(conditions, scale, base or adaptive.typical_burst(conditions))
        | {
            "burst_base": min(math.ceil(base * scale.per_unit), scale.capacity << scale.shift),
            "budget_high": ENOUGH_FOR_READINGS if conditions.traffic else NEARLY_FULL,
            "budget_low": price,
            "own.pace": BIAS + round(OCTAVE * pace),
            "own.spare": spare * ONE,
            "own.allowance": min(2 * frame * price, WORD_MASK),
        }
    )


def rx_constants(conditions: Conditions, scale: Scale) -> Registers:
    frame, traffic, cost = frame_of(conditions), conditions.traffic, conditions.cost
    marks = int(bool(conditions.air.search))
    room = frame - marks - conditions.delay - 1  # a frame ends high
    least = 1 if traffic else min(adaptive.least_run(conditions), room)
    price = scale.level(cost + conditions.air.beacon + 2 * conditions.edge_cost / least)
    capacity = scale.capacity >> GRAIN_BITS
    price, quota = min(price >> GRAIN_BITS, capacity // least), 0
    longest = min(room, capacity // price) if price else room
    if traffic:
        frames = traffic.period // frame or Fraction(traffic.period, frame)
        quota = math.ceil(ONE * SPARE_INVITATIONS / frames)
        longest = min(longest, math.ceil(quota / ONE) + traffic.queue)
    return (
        adaptive.learning(conditions, scale, adaptive.credit_octaves(cost, scale), Fraction(0))
        | _shared(conditions, scale, cost)
        | {
            "own.least_run": least,
            "own.longest_run": longest,
            "own.price": price,
            "own.lag": conditions.delay,
            "own.marks": marks,
            "own.quota": min(quota, frame * ONE),
        }
    )


def _shared(conditions: Conditions, scale: Scale, attempt: Fraction) -> Registers:
    frame, slot_s = frame_of(conditions), conditions.units.slot_s
    horizon_frames = (HORIZON_S / float(slot_s) if slot_s else HORIZON_SLOTS) / frame
    seed = min(scale.level(SEED_ATTEMPTS * attempt), scale.capacity // 64) >> GRAIN_BITS
    return {
        "schedule.cycle": frame,
        "own.seed": max(seed, 1),
        "own.horizon": BIAS + round(OCTAVE * math.log2(FRAME_SPAN * max(horizon_frames, 64))),
    }
