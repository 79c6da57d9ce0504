/* SPDX-License-Identifier: MIT */
/* The number rules that every port follows. */
#include "dualeh_policy.h"

void dualeh_total_add(dualeh_total *total, uint32_t amount)
{
    total->low += amount;
    if (total->low >= DUALEH_WORD) {
        total->low -= DUALEH_WORD;
        total->high = (total->high + 1) & DUALEH_WORD_MASK;
    }
}

/* Take `amount` away, or all that there is. Returns what was taken. */
uint32_t dualeh_total_take(dualeh_total *total, uint32_t amount)
{
    if (total->low < amount && total->high) {
        total->low += DUALEH_WORD;
        total->high -= 1;
    }
    uint32_t taken = dualeh_min(amount, total->low);
    total->low -= taken;
    return taken;
}

/* Unsigned C arithmetic wraps by itself, so there is no need for Python's shift and add. */
uint32_t dualeh_wrapping_product(uint32_t left, uint32_t right)
{
    return (left * right) & DUALEH_WORD_MASK;
}
