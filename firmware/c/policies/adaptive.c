/* SPDX-License-Identifier: MIT */
/* RX announces the slots in which it will listen, and each node spends what it has seen arrive.
 * docs/core.md gives the rules. */
#include "../dualeh_policy.h"

/* Its own registers, besides those of learning.c */
enum {
    ADAPTIVE_VOTES = LEARNING_UNUSED,
    /* TX's */
    ADAPTIVE_PLANNED_AT = LEARNING_BURST + 1,
    /* RX's */
    ADAPTIVE_QUEUE_BITS = LEARNING_LAG + 1,
    ADAPTIVE_QUEUE_SHIFT,
    ADAPTIVE_QUEUE,
    ADAPTIVE_ECHO
};

#define ADAPTIVE_REPLAN_ATTEMPTS 32

/* Debounce the pin. RX does the same with its own, and so knows when TX will send. */
static bool adaptive_debounce(uint32_t *own, bool pin)
{
    uint32_t votes = own[ADAPTIVE_VOTES];
    if (pin) {
        if (votes)
            own[ADAPTIVE_VOTES] = votes - 1;
        return votes > 3;
    }
    if (votes < 4)
        own[ADAPTIVE_VOTES] = votes + 1;
    return votes > 1;
}

static bool adaptive_tx_attempt(dualeh_transmitter *tx, bool pin)
{
    return adaptive_debounce(tx->own, pin);
}

static uint32_t adaptive_tx_burst(dualeh_transmitter *tx, uint32_t charge)
{
    uint32_t *own = tx->own;
    uint32_t level = tx->battery.level >> LEARNING_GRAIN_BITS;
    uint32_t capacity = tx->battery.capacity >> LEARNING_GRAIN_BITS, sixteenth = capacity >> 4;
    uint32_t attempts = ++tx->schedule.attempts;
    if (attempts >= ADAPTIVE_REPLAN_ATTEMPTS ||
        attempts > own[LEARNING_SLOW + LEARNING_SPAN] >> 3 ||
        level > own[ADAPTIVE_PLANNED_AT] + sixteenth ||
        own[ADAPTIVE_PLANNED_AT] > level + sixteenth) {
        learning_plan_burst(tx, learning_newly_spent(own, &tx->battery.spent, tx->extra.shift),
                            learning_depth_below_full(level, capacity));
        own[ADAPTIVE_PLANNED_AT] = level;
    }

    uint32_t burst = own[LEARNING_BURST], least = tx->burst_least;
    if (burst < least) {
        /* No burst gives more bits for its energy, so only the last of the battery is rationed. */
        burst = least;
        if (level <= sixteenth) {
            uint32_t credit = own[LEARNING_CREDIT] + own[LEARNING_BURST];
            if (credit < least || charge < least) {
                own[LEARNING_CREDIT] = dualeh_min(credit, least);
                return 0;
            }
            own[LEARNING_CREDIT] = credit - least;
        }
    }
    return dualeh_min(burst, charge);
}

/* The low slots that debounce into `run` attempts. A frame ends high, to give TX an edge. */
static uint32_t adaptive_pulse_for(uint32_t run, uint32_t frame)
{
    if (run < 3)
        return run ? 3 : 0;
    return run + 1 < frame ? run + 1 : frame - 1;
}

static bool adaptive_rx_attempt(dualeh_receiver *rx, bool high)
{
    (void)high;
    dualeh_schedule *schedule = &rx->schedule;
    uint32_t *own = rx->own, phase = schedule->phase;
    uint8_t bits = own[ADAPTIVE_QUEUE_BITS] & 31; /* C leaves a wider shift undefined */
    if (!phase) {
        uint32_t level = rx->battery.level >> LEARNING_GRAIN_BITS;
        uint32_t capacity = rx->battery.capacity >> LEARNING_GRAIN_BITS;
        uint32_t run = learning_affordable_run(rx, learning_depth_below_full(level, capacity));
        if (run == 2) /* no pulse gives two */
            run = 1;
        own[LEARNING_CREDIT] -= run << LEARNING_CREDIT_BITS;
        schedule->attempts = adaptive_pulse_for(run, schedule->cycle);
        own[ADAPTIVE_QUEUE] =
            (own[ADAPTIVE_QUEUE] & DUALEH_WORD_MASK >> bits) << bits | schedule->attempts;
    }
    schedule->pin = phase >= schedule->attempts;
    schedule->phase = phase + 1 < schedule->cycle ? phase + 1 : 0;

    /* The echo is the pulse as it reaches TX, at the far end of the wire. */
    if (phase == own[LEARNING_LAG])
        own[ADAPTIVE_ECHO] =
            own[ADAPTIVE_QUEUE] >> (own[ADAPTIVE_QUEUE_SHIFT] & 31) & ((UINT32_C(1) << bits) - 1);
    bool echo = own[ADAPTIVE_ECHO] != 0;
    own[ADAPTIVE_ECHO] -= echo;
    return adaptive_debounce(own, !echo);
}

static void adaptive_tx_forget(dualeh_transmitter *tx)
{
    tx->own[ADAPTIVE_VOTES] = tx->own[LEARNING_CREDIT] = 0;
    if (tx->own[LEARNING_FORGETFUL])
        tx->own[LEARNING_SLOW + LEARNING_SPAN] = 0;
}

static void adaptive_rx_forget(dualeh_receiver *rx)
{
    rx->own[ADAPTIVE_VOTES] = rx->own[LEARNING_CREDIT] = 0;
    rx->own[ADAPTIVE_QUEUE] = rx->own[ADAPTIVE_ECHO] = 0;
    if (rx->own[LEARNING_FORGETFUL])
        rx->own[LEARNING_SLOW + LEARNING_SPAN] = rx->own[LEARNING_FAST + LEARNING_SPAN] = 0;
}

DUALEH_POLICY(adaptive) = {
    .tx_attempt = adaptive_tx_attempt,
    .rx_attempt = adaptive_rx_attempt,
    .tx_burst = adaptive_tx_burst,
    .tx_forget = adaptive_tx_forget,
    .rx_forget = adaptive_rx_forget,
};
