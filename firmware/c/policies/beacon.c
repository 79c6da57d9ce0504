/* SPDX-License-Identifier: MIT */
/* RX invites with a beacon and TX answers. Both learn their harvests as `adaptive` does.
 *
 * Over the air a frame starts with a beacon that only marks it, and a run of invitations follows.
 * On a wire there are only the invitations. docs/core.md has the rules. */
#include "../dualeh_policy.h"

/* Its own registers, besides those of learning.c */
enum {
    BEACON_TRUST = LEARNING_UNUSED,
    /* TX's */
    BEACON_TX_FAST = LEARNING_BURST + 1,
    BEACON_TX_HORIZON = BEACON_TX_FAST + LEARNING_WINDOW,
    BEACON_PACE,
    BEACON_SPARE,
    BEACON_ALLOWANCE,
    BEACON_FLOOR,
    BEACON_CURSOR,
    BEACON_FRAMES,
    /* RX's */
    BEACON_RX_HORIZON = LEARNING_LAG + 1,
    BEACON_MARKS,
    BEACON_QUOTA,
    BEACON_WANTED
};

#define BEACON_ONE (UINT32_C(1) << LEARNING_CREDIT_BITS) /* attempt */
#define BEACON_MOST_EARNED (1000 * BEACON_ONE) /* in a frame, so that eight fit a register */
#define BEACON_TRUSTED_FRAMES 3                /* without their mark, after which TX is lost */

static uint32_t beacon_max(uint32_t left, uint32_t right)
{
    return left > right ? left : right;
}

/* A battery larger than the horizon's harvest counts as half full, except near its two ends. */
static unsigned beacon_depth_within_reach(const uint32_t *own, const uint32_t *window,
                                          uint32_t horizon, const dualeh_battery *battery)
{
    uint32_t level = battery->level >> LEARNING_GRAIN_BITS;
    uint32_t capacity = battery->capacity >> LEARNING_GRAIN_BITS;
    uint32_t had = window[LEARNING_SPENT] + level, start = window[LEARNING_START];
    uint32_t gain = (had > start ? had - start : 0) + own[LEARNING_SEED];
    unsigned rate = LEARNING_BIAS + learning_log(gain) - learning_log(window[LEARNING_SPAN]);
    /* A node that has seen little so far does not wait for a horizon's worth. */
    uint32_t reach = dualeh_min(learning_amount(horizon, rate) + 1,
                                dualeh_min(dualeh_min(gain, capacity) << 3, capacity));
    if (level > reach >> 1)
        level = reach - dualeh_min(capacity - level, reach - (reach >> 1));
    return learning_depth_below_full(level, reach);
}

/* The invitations of the coming frame: what RX can afford, and no more than readings need. */
static uint32_t beacon_plan_run(dualeh_receiver *rx)
{
    uint32_t *own = rx->own;
    uint32_t run = learning_affordable_run(
        rx, beacon_depth_within_reach(own, own + LEARNING_SLOW, own[BEACON_RX_HORIZON], &rx->battery));
    if (own[BEACON_QUOTA]) {
        uint32_t wanted = dualeh_min(own[BEACON_WANTED] + own[BEACON_QUOTA],
                                     own[LEARNING_LONGEST_RUN] << LEARNING_CREDIT_BITS);
        run = dualeh_min(run, wanted >> LEARNING_CREDIT_BITS);
        own[BEACON_WANTED] = wanted - (run << LEARNING_CREDIT_BITS);
    }
    own[LEARNING_CREDIT] -= run << LEARNING_CREDIT_BITS;
    return run;
}

static bool beacon_rx_attempt(dualeh_receiver *rx, bool high)
{
    (void)high;
    dualeh_schedule *schedule = &rx->schedule;
    uint32_t phase = schedule->phase, marks = rx->own[BEACON_MARKS], lag = rx->own[LEARNING_LAG];
    if (!phase)
        schedule->attempts = beacon_plan_run(rx);
    schedule->phase = phase + 1 < schedule->cycle ? phase + 1 : 0;
    uint32_t end = marks + schedule->attempts;
    schedule->pin = phase >= end;
    return marks + lag <= phase && phase < end + lag;
}

/* Listen through each slot of the frame in turn, with what the battery holds above a floor. */
static uint8_t beacon_search(dualeh_transmitter *tx)
{
    uint32_t *own = tx->own, price = tx->budget_low;
    uint32_t level = tx->battery.level, phase = tx->schedule.phase;
    if (!own[BEACON_FLOOR]) {
        own[BEACON_FLOOR] = beacon_max(level - dualeh_min(level >> 1, own[BEACON_ALLOWANCE]), price);
        own[BEACON_CURSOR] = phase;
    }
    if (level < own[BEACON_FLOOR] + price)
        return DUALEH_SKIP;
    if (phase != own[BEACON_CURSOR]) /* RX may only have been too poor to mark its frames */
        return phase || own[BEACON_FRAMES] & 3 ? DUALEH_SKIP : DUALEH_CHECK;
    own[BEACON_CURSOR] = phase + 1 < tx->schedule.cycle ? phase + 1 : 0;
    if (own[BEACON_FLOOR] < tx->battery.half) /* so that it recovers, however long RX is away */
        own[BEACON_FLOOR] += price >> 2;
    return DUALEH_SEARCH;
}

static uint8_t beacon_tx_look(dualeh_transmitter *tx, bool waiting)
{
    uint32_t *own = tx->own, phase = tx->schedule.phase;
    if (!own[BEACON_TRUST])
        return beacon_search(tx);
    /* A look before the mark finds out whether TX has mistaken an invitation for it. */
    if (!phase || (phase + 1 == tx->schedule.cycle && own[BEACON_FRAMES] < 2))
        return DUALEH_CHECK;
    /* With energy for more than the thriftiest bursts, it counts every invitation. */
    bool is_keen = own[LEARNING_CREDIT] >= BEACON_ONE || own[LEARNING_BURST] > tx->burst_base;
    return phase <= own[BEACON_CURSOR] && waiting && is_keen ? DUALEH_CHECK : DUALEH_SKIP;
}

/* Size the bursts by what arrives for each invitation, and earn them by the frame. */
static void beacon_plan_frame(dualeh_transmitter *tx)
{
    uint32_t *own = tx->own, *window = own + BEACON_TX_FAST;
    unsigned depth = beacon_depth_within_reach(own, window, own[BEACON_TX_HORIZON], &tx->battery);
    uint32_t spent = learning_newly_spent(own, &tx->battery.spent, tx->extra.shift);
    learning_plan_burst(tx, spent, depth);
    own[LEARNING_BURST] =
        dualeh_transmitter_within_limits(tx, beacon_max(own[LEARNING_BURST], tx->burst_base));

    uint32_t level = tx->battery.level >> LEARNING_GRAIN_BITS;
    uint32_t capacity = tx->battery.capacity >> LEARNING_GRAIN_BITS;
    uint32_t gain = learning_learn(window, level, spent, LEARNING_FRAME_SPAN, capacity << 5);
    unsigned rate = LEARNING_BIAS + learning_log(gain + own[LEARNING_SEED]) -
                    learning_log(window[LEARNING_SPAN]) - learning_droop(depth, 1);
    uint32_t earned = dualeh_min(learning_amount(own[BEACON_PACE], rate), BEACON_MOST_EARNED);
    own[LEARNING_CREDIT] = dualeh_min(own[LEARNING_CREDIT] + earned, (earned << 3) + BEACON_ONE);
    if (depth < tx->budget_high) /* so full that it need not earn its bursts */
        own[LEARNING_CREDIT] = beacon_max(own[LEARNING_CREDIT], own[BEACON_SPARE]);
    own[BEACON_FRAMES] = (own[BEACON_FRAMES] + 1) & 7;
}

static bool beacon_tx_attempt(dualeh_transmitter *tx, bool pin)
{
    dualeh_schedule *schedule = &tx->schedule;
    uint32_t *own = tx->own, phase = schedule->phase;
    bool is_invited = !pin;
    if (!pin && own[BEACON_ALLOWANCE]) {
        if (!own[BEACON_TRUST] || phase + 1 == schedule->cycle) /* the frame starts here */
            phase = own[BEACON_FRAMES] = own[BEACON_FLOOR] = 0;
        if (!phase) {
            own[BEACON_TRUST] = BEACON_TRUSTED_FRAMES;
            is_invited = false;
        }
        own[BEACON_CURSOR] = phase + 2; /* one missed beacon does not end a run */
    } else if (!phase && own[BEACON_TRUST]) {
        own[BEACON_TRUST] -= 1;
        own[BEACON_CURSOR] = 2;
    }
    if (!phase)
        beacon_plan_frame(tx);
    schedule->phase = phase + 1 < schedule->cycle ? phase + 1 : 0;
    schedule->attempts += is_invited;
    return is_invited;
}

static uint32_t beacon_tx_burst(dualeh_transmitter *tx, uint32_t charge)
{
    if (tx->own[LEARNING_CREDIT] < BEACON_ONE || charge < tx->burst_base)
        return 0;
    tx->own[LEARNING_CREDIT] -= BEACON_ONE;
    return dualeh_min(tx->own[LEARNING_BURST], charge);
}

static void beacon_tx_forget(dualeh_transmitter *tx)
{
    tx->own[BEACON_TRUST] = tx->own[LEARNING_CREDIT] = tx->own[BEACON_FLOOR] = 0;
    if (tx->own[LEARNING_FORGETFUL])
        tx->own[LEARNING_SLOW + LEARNING_SPAN] = tx->own[BEACON_TX_FAST + LEARNING_SPAN] = 0;
}

static void beacon_rx_forget(dualeh_receiver *rx)
{
    rx->own[LEARNING_CREDIT] = 0;
    if (rx->own[LEARNING_FORGETFUL])
        rx->own[LEARNING_SLOW + LEARNING_SPAN] = rx->own[LEARNING_FAST + LEARNING_SPAN] = 0;
}

DUALEH_POLICY(beacon) = {
    .tx_look = beacon_tx_look,
    .tx_attempt = beacon_tx_attempt,
    .rx_attempt = beacon_rx_attempt,
    .tx_burst = beacon_tx_burst,
    .tx_forget = beacon_tx_forget,
    .rx_forget = beacon_rx_forget,
};
