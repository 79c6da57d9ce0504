/* SPDX-License-Identifier: MIT */
/* RX announces the slots in which it will listen, and each node spends what it has seen arrive.
 *
 * docs/adaptive.md gives the rules. Energy is learned in grains of 256 units of the level. Rates
 * span too many powers of two for a register, so they are worked out as logarithms. */
#include "../dualeh_policy.h"

/* A window: what was spent in it, the level at its start, and its length. */
enum { ADAPTIVE_SPENT, ADAPTIVE_START, ADAPTIVE_SPAN, ADAPTIVE_WINDOW };

enum {
    /* Both nodes' own registers */
    ADAPTIVE_SCALE,
    ADAPTIVE_SEED,
    ADAPTIVE_FORGETFUL,
    ADAPTIVE_MARK,
    ADAPTIVE_SLOW,
    ADAPTIVE_VOTES = ADAPTIVE_SLOW + ADAPTIVE_WINDOW,
    ADAPTIVE_CREDIT,
    /* TX's */
    ADAPTIVE_BURST,
    ADAPTIVE_PLANNED_AT,
    /* RX's */
    ADAPTIVE_FAST = ADAPTIVE_CREDIT + 1,
    ADAPTIVE_LEAST_RUN = ADAPTIVE_FAST + ADAPTIVE_WINDOW,
    ADAPTIVE_LONGEST_RUN,
    ADAPTIVE_PRICE,
    ADAPTIVE_LAG,
    ADAPTIVE_QUEUE_BITS,
    ADAPTIVE_QUEUE_SHIFT,
    ADAPTIVE_QUEUE,
    ADAPTIVE_ECHO
};

#define ADAPTIVE_GRAIN_BITS 8
#define ADAPTIVE_CREDIT_BITS 16                /* of a fraction of an attempt */
#define ADAPTIVE_OCTAVE 256U                   /* a factor of two, as a logarithm */
#define ADAPTIVE_BIAS (72 * ADAPTIVE_OCTAVE)   /* keeps the logarithm of a rate above 0 */
#define ADAPTIVE_WINDOW_TOP (UINT32_C(1) << 28)
#define ADAPTIVE_FIRST_SPAN 4
#define ADAPTIVE_FRAME_SPAN 8
#define ADAPTIVE_FAST_DISCOUNT 160 /* at half full, the shares of the two windows add up to 1 */
#define ADAPTIVE_REPLAN_ATTEMPTS 32

/* How far a logarithm lies above the straight line through an octave. */
static unsigned adaptive_bend(unsigned part)
{
    return (unsigned)((uint32_t)(part * (256 - part)) * 11 >> 13);
}

/* OCTAVE * log2(value) to within 5, from the leading nine bits. It is 0 for 0. */
static unsigned adaptive_log(uint32_t value)
{
    if (!value)
        return 0;
    unsigned octaves = 8;
    for (; value >> 16; value >>= 8)
        octaves += 8;
    unsigned top = (unsigned)value;
    for (; top >= 512; top >>= 1)
        octaves += 1;
    for (; top < 256; top <<= 1)
        octaves -= 1;
    return (octaves << 8) + (top - 256) + adaptive_bend(top - 256);
}

static uint32_t adaptive_antilog(uint32_t power)
{
    if (power >> 8 >= DUALEH_WORD_BITS)
        return DUALEH_WORD_MASK;
    unsigned octaves = (unsigned)(power >> 8), part = power & 255;
    uint32_t value = 256 + part - adaptive_bend(part);
    return octaves >= 8 ? value << (octaves - 8) : value >> (8 - octaves);
}

/* A rate in grains for each unit of span, as TX's counts or as RX's credit. */
static uint32_t adaptive_amount(uint32_t scale, unsigned rate)
{
    uint32_t power = rate + scale;
    return power >= 2 * ADAPTIVE_BIAS ? adaptive_antilog(power - 2 * ADAPTIVE_BIAS) : 0;
}

/* How far the battery is from full, as a logarithm. */
static unsigned adaptive_depth_below_full(uint32_t level, uint32_t capacity)
{
    return level < capacity ? adaptive_log(capacity) - adaptive_log(level) : 0;
}

/* Spending falls with a root of the fill, and faster below an eighth, so as never to end. */
static unsigned adaptive_droop(unsigned depth, unsigned root)
{
    return (depth >> root) + (depth > 3 * ADAPTIVE_OCTAVE ? depth - 3 * ADAPTIVE_OCTAVE : 0);
}

/* In the top twelfth it rises by up to a factor of four, so that little overflows. */
static unsigned adaptive_boost(unsigned depth)
{
    return depth < 32 ? (32 - depth) * (32 - depth) >> 1 : 0;
}

/* Grains since the last call. Taken from the total, so that no remainder is lost. */
static uint32_t adaptive_newly_spent(uint32_t *own, const dualeh_total *total, uint32_t level_shift)
{
    uint8_t shift = (uint8_t)((level_shift & 31) + ADAPTIVE_GRAIN_BITS);
    uint32_t mark, mask = DUALEH_WORD_MASK;
    if (shift < DUALEH_WORD_BITS) {
        uint8_t rest = (uint8_t)(DUALEH_WORD_BITS - shift);
        mark = (total->high & mask >> rest) << rest | total->low >> shift;
    } else {
        mark = total->high >> (shift - DUALEH_WORD_BITS);
        mask >>= shift - DUALEH_WORD_BITS;
    }
    uint32_t spent = (mark + (DUALEH_WORD - own[ADAPTIVE_MARK])) & mask;
    own[ADAPTIVE_MARK] = mark;
    return spent;
}

/* Add to a window, and return what the battery gained in it. Past `limit` it fades. */
static uint32_t adaptive_learn(uint32_t *window, uint32_t level, uint32_t spent, uint32_t span,
                               uint32_t limit)
{
    uint32_t start = window[ADAPTIVE_START], length = window[ADAPTIVE_SPAN];
    if (length) {
        spent = dualeh_min(window[ADAPTIVE_SPENT] + spent, ADAPTIVE_WINDOW_TOP);
    } else {
        spent = 0;
        start = level;
        length = ADAPTIVE_FIRST_SPAN;
    }
    length += span;
    if (spent > limit || level > start + limit || length > ADAPTIVE_WINDOW_TOP) {
        spent -= spent >> 3;
        start = start - (start >> 3) + (level >> 3);
        length -= length >> 3;
    }
    window[ADAPTIVE_SPENT] = spent;
    window[ADAPTIVE_START] = start;
    window[ADAPTIVE_SPAN] = length;
    return spent + level > start ? spent + level - start : 0;
}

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

/* Learn what arrives for each attempt, and size the next bursts by it. */
static void adaptive_plan_burst(dualeh_transmitter *tx, uint32_t spent, unsigned depth)
{
    uint32_t *own = tx->own, *slow = own + ADAPTIVE_SLOW;
    uint32_t level = tx->battery.level >> ADAPTIVE_GRAIN_BITS;
    uint32_t capacity = tx->battery.capacity >> ADAPTIVE_GRAIN_BITS;
    uint32_t gain = adaptive_learn(slow, level, spent, tx->schedule.attempts, capacity << 5);
    unsigned rate = ADAPTIVE_BIAS + adaptive_log(gain + own[ADAPTIVE_SEED]) -
                    adaptive_log(slow[ADAPTIVE_SPAN]) - adaptive_droop(depth, 1);
    /* The boost stops at about a tenth of the charge, or one run could empty a small battery. */
    unsigned boosted = (unsigned)dualeh_min(
        rate + adaptive_boost(depth), ADAPTIVE_BIAS + adaptive_log(level) - 4 * ADAPTIVE_OCTAVE);
    own[ADAPTIVE_BURST] = adaptive_amount(own[ADAPTIVE_SCALE], rate > boosted ? rate : boosted);
    tx->schedule.attempts = 0;
}

static uint32_t adaptive_tx_burst(dualeh_transmitter *tx, uint32_t charge)
{
    uint32_t *own = tx->own;
    uint32_t level = tx->battery.level >> ADAPTIVE_GRAIN_BITS;
    uint32_t capacity = tx->battery.capacity >> ADAPTIVE_GRAIN_BITS, sixteenth = capacity >> 4;
    uint32_t attempts = ++tx->schedule.attempts;
    if (attempts >= ADAPTIVE_REPLAN_ATTEMPTS ||
        attempts > own[ADAPTIVE_SLOW + ADAPTIVE_SPAN] >> 3 ||
        level > own[ADAPTIVE_PLANNED_AT] + sixteenth ||
        own[ADAPTIVE_PLANNED_AT] > level + sixteenth) {
        adaptive_plan_burst(tx, adaptive_newly_spent(own, &tx->battery.spent, tx->extra.shift),
                            adaptive_depth_below_full(level, capacity));
        own[ADAPTIVE_PLANNED_AT] = level;
    }

    uint32_t burst = own[ADAPTIVE_BURST], least = tx->burst_least;
    if (burst < least) {
        /* No burst gives more bits for its energy, so only the last of the battery is rationed. */
        burst = least;
        if (level <= sixteenth) {
            uint32_t credit = own[ADAPTIVE_CREDIT] + own[ADAPTIVE_BURST];
            if (credit < least || charge < least) {
                own[ADAPTIVE_CREDIT] = dualeh_min(credit, least);
                return 0;
            }
            own[ADAPTIVE_CREDIT] = credit - least;
        }
    }
    return dualeh_min(burst, charge);
}

/* Learn from the last frame and earn credit. Returns the attempts that it would pay for. */
static uint32_t adaptive_affordable_run(dualeh_receiver *rx, unsigned depth)
{
    uint32_t *own = rx->own;
    uint32_t level = rx->battery.level >> ADAPTIVE_GRAIN_BITS;
    uint32_t capacity = rx->battery.capacity >> ADAPTIVE_GRAIN_BITS;
    uint32_t spent = adaptive_newly_spent(own, &rx->battery.spent, rx->extra.shift);
    uint32_t *history = own + ADAPTIVE_SLOW, *recent = own + ADAPTIVE_FAST;
    uint32_t slow = adaptive_learn(history, level, spent, ADAPTIVE_FRAME_SPAN, capacity << 5);
    uint32_t fast = adaptive_learn(recent, level, spent, ADAPTIVE_FRAME_SPAN, capacity >> 6);

    unsigned pace = ADAPTIVE_BIAS + adaptive_boost(depth);
    unsigned slow_rate = pace + adaptive_log(slow + own[ADAPTIVE_SEED]) -
                         adaptive_log(history[ADAPTIVE_SPAN]) - adaptive_droop(depth, 2);
    /* The fuller the battery, the less it can even out, and the more the latest harvest counts. */
    unsigned fast_rate = pace + adaptive_log(fast) - adaptive_log(recent[ADAPTIVE_SPAN]) -
                         2 * depth - ADAPTIVE_FAST_DISCOUNT;
    uint32_t most = (own[ADAPTIVE_LONGEST_RUN] + own[ADAPTIVE_LEAST_RUN]) << ADAPTIVE_CREDIT_BITS;
    uint32_t scale = own[ADAPTIVE_SCALE];
    uint32_t credit = dualeh_min(own[ADAPTIVE_CREDIT] + adaptive_amount(scale, slow_rate), most);
    credit = dualeh_min(credit + adaptive_amount(scale, fast_rate), most);
    /* A full battery shows no gain until something is spent. */
    if (depth < 2 && credit < own[ADAPTIVE_LEAST_RUN] << ADAPTIVE_CREDIT_BITS)
        credit = own[ADAPTIVE_LEAST_RUN] << ADAPTIVE_CREDIT_BITS;

    uint32_t run = dualeh_min(credit >> ADAPTIVE_CREDIT_BITS, own[ADAPTIVE_LONGEST_RUN]);
    while (run * own[ADAPTIVE_PRICE] > level)
        run -= 1 + (run >> 3);
    own[ADAPTIVE_CREDIT] = credit;
    return run >= own[ADAPTIVE_LEAST_RUN] ? run : 0;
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
        uint32_t level = rx->battery.level >> ADAPTIVE_GRAIN_BITS;
        uint32_t capacity = rx->battery.capacity >> ADAPTIVE_GRAIN_BITS;
        uint32_t run = adaptive_affordable_run(rx, adaptive_depth_below_full(level, capacity));
        if (run == 2) /* no pulse gives two */
            run = 1;
        own[ADAPTIVE_CREDIT] -= run << ADAPTIVE_CREDIT_BITS;
        schedule->attempts = adaptive_pulse_for(run, schedule->cycle);
        own[ADAPTIVE_QUEUE] =
            (own[ADAPTIVE_QUEUE] & DUALEH_WORD_MASK >> bits) << bits | schedule->attempts;
    }
    schedule->pin = phase >= schedule->attempts;
    schedule->phase = phase + 1 < schedule->cycle ? phase + 1 : 0;

    /* The echo is the pulse as it reaches TX, at the far end of the wire. */
    if (phase == own[ADAPTIVE_LAG])
        own[ADAPTIVE_ECHO] =
            own[ADAPTIVE_QUEUE] >> (own[ADAPTIVE_QUEUE_SHIFT] & 31) & ((UINT32_C(1) << bits) - 1);
    bool echo = own[ADAPTIVE_ECHO] != 0;
    own[ADAPTIVE_ECHO] -= echo;
    return adaptive_debounce(own, !echo);
}

static void adaptive_tx_forget(dualeh_transmitter *tx)
{
    tx->own[ADAPTIVE_VOTES] = tx->own[ADAPTIVE_CREDIT] = 0;
    if (tx->own[ADAPTIVE_FORGETFUL])
        tx->own[ADAPTIVE_SLOW + ADAPTIVE_SPAN] = 0;
}

static void adaptive_rx_forget(dualeh_receiver *rx)
{
    rx->own[ADAPTIVE_VOTES] = rx->own[ADAPTIVE_CREDIT] = 0;
    rx->own[ADAPTIVE_QUEUE] = rx->own[ADAPTIVE_ECHO] = 0;
    if (rx->own[ADAPTIVE_FORGETFUL])
        rx->own[ADAPTIVE_SLOW + ADAPTIVE_SPAN] = rx->own[ADAPTIVE_FAST + ADAPTIVE_SPAN] = 0;
}

DUALEH_POLICY(adaptive) = {
    .tx_attempt = adaptive_tx_attempt,
    .rx_attempt = adaptive_rx_attempt,
    .tx_burst = adaptive_tx_burst,
    .tx_forget = adaptive_tx_forget,
    .rx_forget = adaptive_rx_forget,
};
