/* SPDX-License-Identifier: MIT */
/* The pin travels over the radios, and TX pays to read it. */
#include "../dualeh_policy.h"

#define DUALEH_IN_STEP (DUALEH_WORD / 2 - 1) /* the offset of a timer that agrees with RX's */

/* Time passes. A node without power loses all idea of when a beacon would come. */
uint32_t dualeh_air_begin_slot(dualeh_air *air, bool powered)
{
    uint32_t owed = air->window_owed + air->widening_fraction;
    air->window_owed = owed & DUALEH_WORD_MASK;
    uint32_t window = air->window + air->widening + (owed >= DUALEH_WORD);
    air->window = powered && window < air->search_cost ? window : air->search_cost;
    uint32_t offset = air->offset + air->drift;
    air->offset = offset & DUALEH_WORD_MASK;
    return offset >= DUALEH_WORD ? air->slip : 0;
}

/* Ask the policy how to read the pin, and pay for that. DUALEH_SKIP if it cannot be paid. */
uint8_t dualeh_air_look(dualeh_air *air, dualeh_transmitter *tx, bool waiting)
{
    uint8_t look = dualeh_policy_tx_look(tx, waiting);
    uint32_t cost = air->search_cost;
    if (look == DUALEH_CHECK)
        cost = dualeh_min(air->check_cost + air->window, cost);
    if (look == DUALEH_SKIP || dualeh_battery_held(&tx->battery, &tx->extra) < cost)
        return DUALEH_SKIP;
    dualeh_battery_move(&tx->battery, &tx->extra, cost, 0);
    dualeh_total_add(&air->signalled, cost);
    return look;
}

/* A look found a beacon, which sets TX's timer. */
void dualeh_air_hear(dualeh_air *air)
{
    air->window = air->window_owed = 0;
    air->offset = DUALEH_IN_STEP;
}
