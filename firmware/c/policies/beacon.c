/* SPDX-License-Identifier: MIT */
/* RX invites with a beacon and TX answers. Both learn their harvests with the functions of
 * adaptive.c, which all.h includes first.
 *
 * Over the air a frame starts with a beacon that only marks it, and a run of invitations follows.
 * On a wire there are only the invitations. docs/beacon.md has the rules. */
#include "../dualeh_policy.h"

/* The own registers that `adaptive` has too stand in the same places, under its names. */
enum {
    BEACON_TRUST = ADAPTIVE_VOTES,
    /* TX's */
    BEACON_TX_FAST = ADAPTIVE_BURST + 1,
    BEACON_TX_HORIZON = BEACON_TX_FAST + ADAPTIVE_WINDOW,
    BEACON_PACE,
    BEACON_SPARE,
    BEACON_ALLOWANCE,
    BEACON_FLOOR,
    BEACON_CURSOR,
    BEACON_FRAMES,
    /* RX's */
    BEACON_RX_HORIZON = ADAPTIVE_LAG + 1,
    BEACON_MARKS,
    BEACON_QUOTA,
    BEACON_WANTED
};

#define BEACON_ONE (UINT32_C(1) << ADAPTIVE_CREDIT_BITS) /* attempt */
#define BEACON_MOST_EARNED (1000 * BEACON_ONE) /* in a frame, so that eight fit a register */
#define BEACON_TRUSTED_FRAMES 3                /* without their mark, after which TX is lost */
#define BEACON_NEARLY_FULL 32                  /* as a depth */

static uint32_t beacon_max(uint32_t left, uint32_t right)
{
    return left > right ? left : right;
}

/* A battery larger than the horizon's harvest counts as half full, except near its two ends. */
static unsigned beacon_depth_within_reach(const uint32_t *own, const uint32_t *window,
                                          uint32_t horizon, const dualeh_battery *battery)
{
    uint32_t level = battery->level >> ADAPTIVE_GRAIN_BITS;
    uint32_t capacity = battery->capacity >> ADAPTIVE_GRAIN_BITS;
    uint32_t had = window[ADAPTIVE_SPENT] + level, start = window[ADAPTIVE_START];
    uint32_t gain = (had > start ? had - start : 0) + own[ADAPTIVE_SEED];
    unsigned rate = ADAPTIVE_BIAS + adaptive_log(gain) - adaptive_log(window[ADAPTIVE_SPAN]);
    uint32_t reach = dualeh_min(adaptive_amount(horizon, rate) + 1, capacity);
    if (level > reach >> 1)
        level = reach - dualeh_min(capacity - level, reach - (reach >> 1));
    return adaptive_depth_below_full(level, reach);
}

/* The invitations of the coming frame: what RX can afford, and no more than readings need. */
static uint32_t beacon_plan_run(dualeh_receiver *rx)
{
    uint32_t *own = rx->own;
    uint32_t run = adaptive_affordable_run(
        rx, beacon_depth_within_reach(own, own + ADAPTIVE_SLOW, own[BEACON_RX_HORIZON], &rx->battery));
    if (own[BEACON_QUOTA]) {
        uint32_t wanted = dualeh_min(own[BEACON_WANTED] + own[BEACON_QUOTA],
                                     own[ADAPTIVE_LONGEST_RUN] << ADAPTIVE_CREDIT_BITS);
        run = dualeh_min(run, wanted >> ADAPTIVE_CREDIT_BITS);
        own[BEACON_WANTED] = wanted - (run << ADAPTIVE_CREDIT_BITS);
    }
    own[ADAPTIVE_CREDIT] -= run << ADAPTIVE_CREDIT_BITS;
    return run;
}

static bool beacon_rx_attempt(dualeh_receiver *rx, bool high)
{
    (void)high;
    dualeh_schedule *schedule = &rx->schedule;
    uint32_t phase = schedule->phase, marks = rx->own[BEACON_MARKS], lag = rx->own[ADAPTIVE_LAG];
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
    if (!phase || (phase + 1 == tx->schedule.cycle && own[BEACON_FRAMES] < 3))
        return DUALEH_CHECK;
    /* With energy for more than the thriftiest bursts, it counts every invitation. */
    bool is_keen = own[ADAPTIVE_CREDIT] >= BEACON_ONE || own[ADAPTIVE_BURST] > tx->burst_base;
    return phase <= own[BEACON_CURSOR] && waiting && is_keen ? DUALEH_CHECK : DUALEH_SKIP;
}

/* Size the bursts by what arrives for each invitation, and earn them by the frame. */
static void beacon_plan_frame(dualeh_transmitter *tx)
{
    uint32_t *own = tx->own, *window = own + BEACON_TX_FAST;
    unsigned depth = beacon_depth_within_reach(own, window, own[BEACON_TX_HORIZON], &tx->battery);
    uint32_t spent = adaptive_newly_spent(own, &tx->battery.spent, tx->extra.shift);
    adaptive_plan_burst(tx, spent, depth);
    own[ADAPTIVE_BURST] =
        dualeh_transmitter_within_limits(tx, beacon_max(own[ADAPTIVE_BURST], tx->burst_base));

    uint32_t level = tx->battery.level >> ADAPTIVE_GRAIN_BITS;
    uint32_t capacity = tx->battery.capacity >> ADAPTIVE_GRAIN_BITS;
    uint32_t gain = adaptive_learn(window, level, spent, ADAPTIVE_FRAME_SPAN, capacity << 5);
    unsigned rate = ADAPTIVE_BIAS + adaptive_log(gain + own[ADAPTIVE_SEED]) -
                    adaptive_log(window[ADAPTIVE_SPAN]) - adaptive_droop(depth, 1);
    uint32_t earned = dualeh_min(adaptive_amount(own[BEACON_PACE], rate), BEACON_MOST_EARNED);
    own[ADAPTIVE_CREDIT] = dualeh_min(own[ADAPTIVE_CREDIT] + earned, (earned << 3) + BEACON_ONE);
    if (depth < BEACON_NEARLY_FULL)
        own[ADAPTIVE_CREDIT] = beacon_max(own[ADAPTIVE_CREDIT], own[BEACON_SPARE]);
    own[BEACON_FRAMES] = (own[BEACON_FRAMES] + 1) & 31;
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
    if (tx->own[ADAPTIVE_CREDIT] < BEACON_ONE || charge < tx->burst_base)
        return 0;
    tx->own[ADAPTIVE_CREDIT] -= BEACON_ONE;
    return dualeh_min(tx->own[ADAPTIVE_BURST], charge);
}

static void beacon_tx_forget(dualeh_transmitter *tx)
{
    tx->own[BEACON_TRUST] = tx->own[ADAPTIVE_CREDIT] = tx->own[BEACON_FLOOR] = 0;
    if (tx->own[ADAPTIVE_FORGETFUL])
        tx->own[ADAPTIVE_SLOW + ADAPTIVE_SPAN] = tx->own[BEACON_TX_FAST + ADAPTIVE_SPAN] = 0;
}

static void beacon_rx_forget(dualeh_receiver *rx)
{
    rx->own[ADAPTIVE_CREDIT] = 0;
    if (rx->own[ADAPTIVE_FORGETFUL])
        rx->own[ADAPTIVE_SLOW + ADAPTIVE_SPAN] = rx->own[ADAPTIVE_FAST + ADAPTIVE_SPAN] = 0;
}

DUALEH_POLICY(beacon) = {
    .tx_look = beacon_tx_look,
    .tx_attempt = beacon_tx_attempt,
    .rx_attempt = beacon_rx_attempt,
    .tx_burst = beacon_tx_burst,
    .tx_forget = beacon_tx_forget,
    .rx_forget = beacon_rx_forget,
};
