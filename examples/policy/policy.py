"""RX listens while its battery is above a threshold, and says so on the pin. While the pin is
high, TX sends a fraction of its battery.

The first half of this file runs once, on the host. The second half is firmware: it runs in every
slot, under MicroPython too, on integers from 0 to 2^29 - 1 with no division and no floats.
"""

SUMMARY = "TX sends a fraction of its battery while RX is above a threshold"
TOLD = "nothing"

# Change them with --set policy.fraction=0.1, or sweep them with --vary.
PARAMETERS = {"fraction": 0.05, "threshold": 0.5}

# They start at 0, unless the constants below set them. Records and VCD files show them.
# policy.c lists them in the same order.
TX_REGISTERS = ("share", "bursts")
RX_REGISTERS = ("threshold",)


def largest_flow(conditions):
    # The most of TX's charge that matters in a slot. Stating it lets a large cell be counted.
    if conditions.radio.most is None:
        return conditions.tx.capacity
    return min(conditions.tx.capacity, conditions.radio.most / fraction_of(conditions))


def fraction_of(conditions):
    fraction = conditions.parameters["fraction"]
    if not 0 < fraction <= 1:
        raise ValueError("policy.fraction must be above 0 and at most 1")
    return fraction


def tx_constants(conditions, scale):
    fraction = fraction_of(conditions)
    return {"own.share": round(fraction * 4096)}


def rx_constants(conditions, scale):
    # `scale` turns an energy into the numbers that this node counts in.
    return {
        "own.threshold": scale.level(conditions.parameters["threshold"] * conditions.rx.capacity)
    }


# The firmware. Keep it the same as policy.c; `dualeh conform` checks that.


def rx_attempt(rx, high):
    """Set the pin, and say whether to listen in this slot."""
    listening = rx.battery.level >= rx.own.threshold
    rx.schedule.pin = listening
    return listening


def tx_attempt(tx, pin):
    """Say whether to send in this slot."""
    return pin


def tx_burst(tx, charge):
    """How much of `charge`, which is what the battery holds, to send."""
    tx.own.bursts = (tx.own.bursts + 1) & 0x1FFFFFFF
    return (charge >> 12) * tx.own.share  # shifted first, so that the product stays below 2^29
