/* SPDX-License-Identifier: MIT */
/* Attempt when slot * stride modulo 2^29 is below the pin's limit. Nothing depends on earlier
 * slots, so a misread pin or a power loss leaves no trace. */
#include "../dualeh_policy.h"

/* TX's own register: what is left of earlier bursts that were below the radio's least. */
enum { ANCHORED_WITHHELD };

static void anchored_wake(dualeh_schedule *schedule, uint32_t slot)
{
    schedule->phase = dualeh_wrapping_product(slot, schedule->stride);
}

static bool anchored_attempt(dualeh_schedule *schedule, bool pin)
{
    schedule->pin = pin;
    uint32_t limit = pin ? schedule->limit_high : schedule->limit_low;
    uint32_t phase = schedule->phase;
    schedule->phase = (phase + schedule->stride) & DUALEH_WORD_MASK;
    return phase < limit || limit == DUALEH_WORD_MASK; /* the largest limit means "always" */
}

DUALEH_ONE_SCHEDULE(anchored)

/* What the super-capacitor lacks of a burst that grows with the battery. */
static uint32_t anchored_tx_stage(dualeh_transmitter *tx, uint32_t held)
{
    (void)held;
    uint8_t shift = tx->burst_shift & 31; /* C leaves a wider shift undefined */
    uint32_t burst = tx->burst_base + (tx->battery.level >> shift) * tx->burst_gain;
    burst += tx->own[ANCHORED_WITHHELD];
    return burst > tx->supercap ? burst - tx->supercap : 0;
}

/* What the radio will not take comes on top of the next burst, up to its least. */
static uint32_t anchored_tx_burst(dualeh_transmitter *tx, uint32_t charge)
{
    if (tx->burst_least) {
        uint32_t left = charge - dualeh_transmitter_within_limits(tx, charge);
        tx->own[ANCHORED_WITHHELD] = left < tx->burst_least ? left : tx->burst_least;
    }
    return charge;
}

DUALEH_POLICY(anchored) = {
    .tx_attempt = anchored_tx_attempt,
    .rx_attempt = anchored_rx_attempt,
    .staged = true,
    .tx_stage = anchored_tx_stage,
    .tx_burst = anchored_tx_burst,
    .wake = anchored_wake,
};
