"""How `adaptive` and `beacon` learn their harvests from their batteries. It is no policy itself."""

from firmware.arithmetic import WORD_BITS, WORD_MASK
from firmware.battery import Battery
from firmware.receiver import Receiver
from firmware.schedule import OwnRegisters
from firmware.transmitter import Transmitter

# A window: what was spent in it, the level at its start, and its length.
SLOW = ("slow_spent", "slow_start", "slow_span")
FAST = ("fast_spent", "fast_start", "fast_span")

CREDIT_BITS = 16  # of a fraction of an attempt
FRAME_SPAN = 8
FAST_DISCOUNT = 160  # at half full, the shares of the two windows then add up to 1

# Energy is learned in grains of 256 units of the level. Rates span too many powers of two for a
# register, so they are worked out as logarithms.
GRAIN_BITS = 8
OCTAVE = 256  # a factor of two, as a logarithm
BIAS = 72 * OCTAVE  # in the logarithm of a rate, so that it is never below 0
WINDOW_TOP = 1 << 28
FIRST_SPAN = 4


def affordable_run(rx: Receiver, depth: int) -> int:
    """Learn from the last frame and earn credit. Returns the attempts that it would pay for."""
    own, battery = rx.own, rx.battery
    level, capacity = battery.level >> GRAIN_BITS, battery.capacity >> GRAIN_BITS
    spent = newly_spent(own, battery)
    slow = learn(own, SLOW, level, spent, FRAME_SPAN, capacity << 5) + own.seed
    fast = learn(own, FAST, level, spent, FRAME_SPAN, capacity >> 6)

    pace = BIAS + boost(depth)
    slow_rate = pace + log(slow) - log(own.slow_span) - droop(depth, 2)
    # The fuller the battery, the less it can even out, and the more the latest harvest counts.
    fast_rate = pace + log(fast) - log(own.fast_span) - 2 * depth - FAST_DISCOUNT
    most = own.longest_run + own.least_run << CREDIT_BITS
    credit = min(own.credit + amount(own.scale, slow_rate), most)
    credit = min(credit + amount(own.scale, fast_rate), most)
    if depth < 2:  # a full battery shows no gain until something is spent
        credit = max(credit, own.least_run << CREDIT_BITS)

    run = min(credit >> CREDIT_BITS, own.longest_run)
    while run * own.price > level:
        run -= 1 + (run >> 3)
    own.credit = credit
    return run if run >= own.least_run else 0


def plan_burst(tx: Transmitter, spent: int, depth: int) -> None:
    """Learn what arrives for each attempt, and size the next bursts by it."""
    own = tx.own
    level, capacity = tx.battery.level >> GRAIN_BITS, tx.battery.capacity >> GRAIN_BITS
    gain = learn(own, SLOW, level, spent, tx.schedule.attempts, capacity << 5) + own.seed
    rate = BIAS + log(gain) - log(own.slow_span) - droop(depth, 1)
    # The boost stops at about a tenth of the charge, or one run could empty a small battery.
    boosted = min(rate + boost(depth), BIAS + log(level) - 4 * OCTAVE)
    own.burst = amount(own.scale, max(rate, boosted))
    tx.schedule.attempts = 0


def newly_spent(own: OwnRegisters, battery: Battery) -> int:
    """Grains since the last call. Taken from the total, so that no remainder is lost."""
    total, shift, mask = battery.spent, battery.shift + GRAIN_BITS, WORD_MASK
    if shift < WORD_BITS:
        mark = (total.high & (1 << shift) - 1) << WORD_BITS - shift | total.low >> shift
    else:
        mark = total.high >> shift - WORD_BITS
        mask >>= shift - WORD_BITS
    spent = (mark + (WORD_MASK - own.mark) + 1) & mask
    own.mark = mark
    return spent


def learn(
    own: OwnRegisters, window: "tuple[str, str, str]", level: int, spent: int, span: int, limit: int
) -> int:
    """Add to a window, and return what the battery gained in it. Past `limit` it fades."""
    length = getattr(own, window[2])
    if length:
        spent = min(getattr(own, window[0]) + spent, WINDOW_TOP)
        start = getattr(own, window[1])
    else:
        spent, start, length = 0, level, FIRST_SPAN
    length += span
    if spent > limit or level > start + limit or length > WINDOW_TOP:
        spent -= spent >> 3
        start = start - (start >> 3) + (level >> 3)
        length -= length >> 3
    setattr(own, window[0], spent)
    setattr(own, window[1], start)
    setattr(own, window[2], length)
    return spent + level - start if spent + level > start else 0


def depth_below_full(level: int, capacity: int) -> int:
    """How far the battery is from full, as a logarithm."""
    return log(capacity) - log(level) if level < capacity else 0


def droop(depth: int, root: int) -> int:
    """Spending falls with a root of the fill, and faster below an eighth, so as never to end."""
    return (depth >> root) + (depth - 3 * OCTAVE if depth > 3 * OCTAVE else 0)


def boost(depth: int) -> int:
    """In the top twelfth it rises by up to a factor of four, so that little overflows."""
    return (32 - depth) * (32 - depth) >> 1 if depth < 32 else 0


def amount(scale: int, rate: int) -> int:
    """A rate in grains for each unit of span, as TX's counts or as RX's credit."""
    power = rate + scale
    return antilog(power - 2 * BIAS) if power >= 2 * BIAS else 0


def bend(part: int) -> int:
    """How far a logarithm lies above the straight line through an octave."""
    return part * (256 - part) * 11 >> 13


def log(value: int) -> int:
    """`OCTAVE * log2(value)` to within 5, from the leading nine bits. It is 0 for 0."""
    if not value:
        return 0
    octaves = 8
    while value >= 1 << 12:
        value >>= 4
        octaves += 4
    while value >= 512:
        value >>= 1
        octaves += 1
    while value < 256:
        value <<= 1
        octaves -= 1
    value -= 256
    return (octaves << 8) + value + bend(value)


def antilog(power: int) -> int:
    octaves, part = power >> 8, power & 255
    if octaves >= WORD_BITS:
        return WORD_MASK
    value = 256 + part - bend(part)
    return value << octaves - 8 if octaves >= 8 else value >> 8 - octaves
