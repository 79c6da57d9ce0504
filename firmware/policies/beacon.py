"""RX invites with a beacon and TX answers. Both learn their harvests as `adaptive` does.

Over the air a frame starts with a beacon that only marks it, and a run of invitations follows.
On a wire, which TX reads for nothing, there are only the invitations. docs/core.md has the rules.
"""

from firmware.battery import Battery
from firmware.policies import learning
from firmware.policies.learning import BIAS, CREDIT_BITS, FAST, FRAME_SPAN, GRAIN_BITS, SLOW, log
from firmware.policy import CHECK, SEARCH, SKIP, Policy
from firmware.receiver import Receiver
from firmware.schedule import OwnRegisters
from firmware.transmitter import Transmitter

# Those that `adaptive` has too stand in the same places.
SHARED = ("scale", "seed", "forgetful", "mark") + SLOW + ("trust", "credit")
SEARCHING = ("allowance", "floor", "cursor", "frames")
TX_REGISTERS = SHARED + ("burst",) + FAST + ("horizon", "pace", "spare") + SEARCHING
RUN_SHAPE = ("least_run", "longest_run", "price", "lag")
RX_REGISTERS = SHARED + FAST + RUN_SHAPE + ("horizon", "marks", "quota", "wanted")

ONE = 1 << CREDIT_BITS  # attempt
MOST_EARNED = 1000 << CREDIT_BITS  # in a frame, so that eight frames' credit fits a register
TRUSTED_FRAMES = 3  # without their mark, after which TX is lost


def rx_attempt(rx: Receiver, high: bool) -> bool:
    schedule, own = rx.schedule, rx.own
    phase = schedule.phase
    if not phase:
        schedule.attempts = plan_run(rx)
    schedule.phase = phase + 1 if phase + 1 < schedule.cycle else 0
    end = own.marks + schedule.attempts
    schedule.pin = 0 if phase < end else 1
    return own.marks + own.lag <= phase < end + own.lag


def plan_run(rx: Receiver) -> int:
    """The invitations of the coming frame: what RX can afford, and no more than readings need."""
    own = rx.own
    run = learning.affordable_run(rx, depth_within_reach(own, SLOW, rx.battery))
    if own.quota:
        wanted = min(own.wanted + own.quota, own.longest_run << CREDIT_BITS)
        run = min(run, wanted >> CREDIT_BITS)
        own.wanted = wanted - (run << CREDIT_BITS)
    own.credit -= run << CREDIT_BITS
    return run


def tx_look(tx: Transmitter, waiting: bool) -> int:
    own, phase = tx.own, tx.schedule.phase
    if not own.trust:
        return search(tx)
    # A look before the mark finds out whether TX has mistaken an invitation for it.
    if not phase or (phase + 1 == tx.schedule.cycle and own.frames < 2):
        return CHECK
    # With energy for more than the thriftiest bursts, it counts every invitation.
    is_keen = own.credit >= ONE or own.burst > tx.burst_base
    return CHECK if phase <= own.cursor and waiting and is_keen else SKIP


def search(tx: Transmitter) -> int:
    """Listen through each slot of the frame in turn, with what the battery holds above a floor."""
    own, battery, price = tx.own, tx.battery, tx.budget_low
    level, phase = battery.level, tx.schedule.phase
    if not own.floor:
        own.floor = max(level - min(level >> 1, own.allowance), price)
        own.cursor = phase
    if level < own.floor + price:
        return SKIP
    if phase != own.cursor:  # RX may only have been too poor to mark its frames
        return SKIP if phase or own.frames & 3 else CHECK
    own.cursor = phase + 1 if phase + 1 < tx.schedule.cycle else 0
    if own.floor < battery.half:  # so that the battery recovers, however long RX is away
        own.floor += price >> 2
    return SEARCH


def tx_attempt(tx: Transmitter, pin: int) -> bool:
    schedule, own = tx.schedule, tx.own
    phase, is_invited = schedule.phase, not pin
    if not pin and own.allowance:
        if not own.trust or phase + 1 == schedule.cycle:  # the frame starts here
            phase = own.frames = own.floor = 0
        if not phase:
            own.trust, is_invited = TRUSTED_FRAMES, False
        own.cursor = phase + 2  # one missed beacon does not end a run
    elif not phase and own.trust:
        own.trust -= 1
        own.cursor = 2
    if not phase:
        plan_frame(tx)
    schedule.phase = phase + 1 if phase + 1 < schedule.cycle else 0
    schedule.attempts += is_invited
    return is_invited


def plan_frame(tx: Transmitter) -> None:
    """Size the bursts by what arrives for each invitation, and earn them by the frame."""
    own, battery = tx.own, tx.battery
    depth, spent = depth_within_reach(own, FAST, battery), learning.newly_spent(own, battery)
    learning.plan_burst(tx, spent, depth)
    own.burst = tx.within_limits(max(own.burst, tx.burst_base))

    level, capacity = battery.level >> GRAIN_BITS, battery.capacity >> GRAIN_BITS
    gain = learning.learn(own, FAST, level, spent, FRAME_SPAN, capacity << 5) + own.seed
    rate = BIAS + log(gain) - log(own.fast_span) - learning.droop(depth, 1)
    earned = min(learning.amount(own.pace, rate), MOST_EARNED)
    own.credit = min(own.credit + earned, (earned << 3) + ONE)
    if depth < tx.budget_high:  # so full that it need not earn its bursts
        own.credit = max(own.credit, own.spare)
    own.frames = own.frames + 1 & 7


def tx_burst(tx: Transmitter, charge: int) -> int:
    own = tx.own
    if own.credit < ONE or charge < tx.burst_base:
        return 0
    own.credit -= ONE
    return min(own.burst, charge)


def depth_within_reach(own: OwnRegisters, window: "tuple[str, str, str]", battery: Battery) -> int:
    """A battery larger than the horizon's harvest counts as half full, except near its two ends."""
    level, capacity = battery.level >> GRAIN_BITS, battery.capacity >> GRAIN_BITS
    had, start = getattr(own, window[0]) + level, getattr(own, window[1])
    gain = (had - start if had > start else 0) + own.seed
    rate = BIAS + log(gain) - log(getattr(own, window[2]))
    # A node that has seen little so far does not wait for a horizon's worth.
    reach = min(learning.amount(own.horizon, rate) + 1, min(gain, capacity) << 3, capacity)
    if level > reach >> 1:
        level = reach - min(capacity - level, reach - (reach >> 1))
    return learning.depth_below_full(level, reach)


def tx_forget(tx: Transmitter) -> None:
    tx.own.trust = tx.own.credit = tx.own.floor = 0
    if tx.own.forgetful:
        tx.own.slow_span = tx.own.fast_span = 0


def rx_forget(rx: Receiver) -> None:
    rx.own.credit = 0
    if rx.own.forgetful:
        rx.own.slow_span = rx.own.fast_span = 0


POLICY = Policy(
    tx_look=tx_look,
    tx_attempt=tx_attempt,
    rx_attempt=rx_attempt,
    tx_burst=tx_burst,
    tx_forget=tx_forget,
    rx_forget=rx_forget,
    tx_registers=TX_REGISTERS,
    rx_registers=RX_REGISTERS,
)
