/* SPDX-License-Identifier: MIT */
/* How `adaptive` and `beacon` learn their harvests from their batteries. all.h includes it first.
 *
 * Energy is learned in grains of 256 units of the level. Rates span too many powers of two for a
 * register, so they are worked out as logarithms. */
#include "../dualeh_policy.h"

/* A window: what was spent in it, the level at its start, and its length. */
enum { LEARNING_SPENT, LEARNING_START, LEARNING_SPAN, LEARNING_WINDOW };

/* The own registers that both policies have */
enum {
    /* At both nodes */
    LEARNING_SCALE,
    LEARNING_SEED,
    LEARNING_FORGETFUL,
    LEARNING_MARK,
    LEARNING_SLOW,
    LEARNING_UNUSED = LEARNING_SLOW + LEARNING_WINDOW, /* left to each policy */
    LEARNING_CREDIT,
    /* At TX */
    LEARNING_BURST,
    /* At RX */
    LEARNING_FAST = LEARNING_CREDIT + 1,
    LEARNING_LEAST_RUN = LEARNING_FAST + LEARNING_WINDOW,
    LEARNING_LONGEST_RUN,
    LEARNING_PRICE,
    LEARNING_LAG
};

#define LEARNING_GRAIN_BITS 8
#define LEARNING_CREDIT_BITS 16                /* of a fraction of an attempt */
#define LEARNING_OCTAVE 256U                   /* a factor of two, as a logarithm */
#define LEARNING_BIAS (72 * LEARNING_OCTAVE)   /* keeps the logarithm of a rate above 0 */
#define LEARNING_WINDOW_TOP (UINT32_C(1) << 28)
#define LEARNING_FIRST_SPAN 4
#define LEARNING_FRAME_SPAN 8
#define LEARNING_FAST_DISCOUNT 160 /* at half full, the shares of the two windows add up to 1 */

/* How far a logarithm lies above the straight line through an octave. */
static unsigned learning_bend(unsigned part)
{
    return (unsigned)((uint32_t)(part * (256 - part)) * 11 >> 13);
}

/* OCTAVE * log2(value) to within 5, from the leading nine bits. It is 0 for 0. */
static unsigned learning_log(uint32_t value)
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
    return (octaves << 8) + (top - 256) + learning_bend(top - 256);
}

static uint32_t learning_antilog(uint32_t power)
{
    if (power >> 8 >= DUALEH_WORD_BITS)
        return DUALEH_WORD_MASK;
    unsigned octaves = (unsigned)(power >> 8), part = power & 255;
    uint32_t value = 256 + part - learning_bend(part);
    return octaves >= 8 ? value << (octaves - 8) : value >> (8 - octaves);
}

/* A rate in grains for each unit of span, as TX's counts or as RX's credit. */
static uint32_t learning_amount(uint32_t scale, unsigned rate)
{
    uint32_t power = rate + scale;
    return power >= 2 * LEARNING_BIAS ? learning_antilog(power - 2 * LEARNING_BIAS) : 0;
}

/* How far the battery is from full, as a logarithm. */
static unsigned learning_depth_below_full(uint32_t level, uint32_t capacity)
{
    return level < capacity ? learning_log(capacity) - learning_log(level) : 0;
}

/* Spending falls with a root of the fill, and faster below an eighth, so as never to end. */
static unsigned learning_droop(unsigned depth, unsigned root)
{
    return (depth >> root) + (depth > 3 * LEARNING_OCTAVE ? depth - 3 * LEARNING_OCTAVE : 0);
}

/* In the top twelfth it rises by up to a factor of four, so that little overflows. */
static unsigned learning_boost(unsigned depth)
{
    return depth < 32 ? (32 - depth) * (32 - depth) >> 1 : 0;
}

/* Grains since the last call. Taken from the total, so that no remainder is lost. */
static uint32_t learning_newly_spent(uint32_t *own, const dualeh_total *total, uint32_t level_shift)
{
    uint8_t shift = (uint8_t)((level_shift & 31) + LEARNING_GRAIN_BITS);
    uint32_t mark, mask = DUALEH_WORD_MASK;
    if (shift < DUALEH_WORD_BITS) {
        uint8_t rest = (uint8_t)(DUALEH_WORD_BITS - shift);
        mark = (total->high & mask >> rest) << rest | total->low >> shift;
    } else {
        mark = total->high >> (shift - DUALEH_WORD_BITS);
        mask >>= shift - DUALEH_WORD_BITS;
    }
    uint32_t spent = (mark + (DUALEH_WORD - own[LEARNING_MARK])) & mask;
    own[LEARNING_MARK] = mark;
    return spent;
}

/* Add to a window, and return what the battery gained in it. Past `limit` it fades. */
static uint32_t learning_learn(uint32_t *window, uint32_t level, uint32_t spent, uint32_t span,
                               uint32_t limit)
{
    uint32_t start = window[LEARNING_START], length = window[LEARNING_SPAN];
    if (length) {
        spent = dualeh_min(window[LEARNING_SPENT] + spent, LEARNING_WINDOW_TOP);
    } else {
        spent = 0;
        start = level;
        length = LEARNING_FIRST_SPAN;
    }
    length += span;
    if (spent > limit || level > start + limit || length > LEARNING_WINDOW_TOP) {
        spent -= spent >> 3;
        start = start - (start >> 3) + (level >> 3);
        length -= length >> 3;
    }
    window[LEARNING_SPENT] = spent;
    window[LEARNING_START] = start;
    window[LEARNING_SPAN] = length;
    return spent + level > start ? spent + level - start : 0;
}

/* Learn what arrives for each attempt, and size the next bursts by it. */
static void learning_plan_burst(dualeh_transmitter *tx, uint32_t spent, unsigned depth)
{
    uint32_t *own = tx->own, *slow = own + LEARNING_SLOW;
    uint32_t level = tx->battery.level >> LEARNING_GRAIN_BITS;
    uint32_t capacity = tx->battery.capacity >> LEARNING_GRAIN_BITS;
    uint32_t gain = learning_learn(slow, level, spent, tx->schedule.attempts, capacity << 5);
    unsigned rate = LEARNING_BIAS + learning_log(gain + own[LEARNING_SEED]) -
                    learning_log(slow[LEARNING_SPAN]) - learning_droop(depth, 1);
    /* The boost stops at about a tenth of the charge, or one run could empty a small battery. */
    unsigned boosted = (unsigned)dualeh_min(
        rate + learning_boost(depth), LEARNING_BIAS + learning_log(level) - 4 * LEARNING_OCTAVE);
    own[LEARNING_BURST] = learning_amount(own[LEARNING_SCALE], rate > boosted ? rate : boosted);
    tx->schedule.attempts = 0;
}

/* Learn from the last frame and earn credit. Returns the attempts that it would pay for. */
static uint32_t learning_affordable_run(dualeh_receiver *rx, unsigned depth)
{
    uint32_t *own = rx->own;
    uint32_t level = rx->battery.level >> LEARNING_GRAIN_BITS;
    uint32_t capacity = rx->battery.capacity >> LEARNING_GRAIN_BITS;
    uint32_t spent = learning_newly_spent(own, &rx->battery.spent, rx->extra.shift);
    uint32_t *history = own + LEARNING_SLOW, *recent = own + LEARNING_FAST;
    uint32_t slow = learning_learn(history, level, spent, LEARNING_FRAME_SPAN, capacity << 5);
    uint32_t fast = learning_learn(recent, level, spent, LEARNING_FRAME_SPAN, capacity >> 6);

    unsigned pace = LEARNING_BIAS + learning_boost(depth);
    unsigned slow_rate = pace + learning_log(slow + own[LEARNING_SEED]) -
                         learning_log(history[LEARNING_SPAN]) - learning_droop(depth, 2);
    /* The fuller the battery, the less it can even out, and the more the latest harvest counts. */
    unsigned fast_rate = pace + learning_log(fast) - learning_log(recent[LEARNING_SPAN]) -
                         2 * depth - LEARNING_FAST_DISCOUNT;
    uint32_t most = (own[LEARNING_LONGEST_RUN] + own[LEARNING_LEAST_RUN]) << LEARNING_CREDIT_BITS;
    uint32_t scale = own[LEARNING_SCALE];
    uint32_t credit = dualeh_min(own[LEARNING_CREDIT] + learning_amount(scale, slow_rate), most);
    credit = dualeh_min(credit + learning_amount(scale, fast_rate), most);
    /* A full battery shows no gain until something is spent. */
    if (depth < 2 && credit < own[LEARNING_LEAST_RUN] << LEARNING_CREDIT_BITS)
        credit = own[LEARNING_LEAST_RUN] << LEARNING_CREDIT_BITS;

    uint32_t run = dualeh_min(credit >> LEARNING_CREDIT_BITS, own[LEARNING_LONGEST_RUN]);
    while (run * own[LEARNING_PRICE] > level)
        run -= 1 + (run >> 3);
    own[LEARNING_CREDIT] = credit;
    return run >= own[LEARNING_LEAST_RUN] ? run : 0;
}
