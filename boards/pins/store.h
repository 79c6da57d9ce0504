/* SPDX-License-Identifier: MIT */
/* The store that the chip lives on. It moves whole counts, and carries each account's remainder. */
#ifndef STORE_H
#define STORE_H

#include <math.h>
#include <stdbool.h>

#include "bench.h"

static struct {
    int64_t harvest, arrived; /* of this slot */
    double owed[TALLIES];
} store;

/* It draws the store down to `floor` at most. Says whether that paid for all of it. */
static bool draw_down_to(int64_t floor, int account, double amount)
{
    store.owed[account] += amount;
    int64_t due = (int64_t)store.owed[account], held = tally[STORED] - floor;
    int64_t paid = due <= held ? due : held > 0 ? held : 0;
    store.owed[account] -= (double)due;
    tally[STORED] -= paid;
    tally[account] += paid;
    return paid == due;
}

static bool draw(int account, double amount)
{
    return draw_down_to(0, account, amount);
}

/* Below the window, only `cold` of it arrives. */
static void begin_harvest(int64_t harvest, int64_t cold)
{
    store.harvest = tally[STORED] < 0 && cold < harvest ? cold : harvest;
    store.arrived = 0;
    tally[FORGONE] += harvest - store.harvest;
}

/* A slot's harvest arrives evenly. */
static void harvest_until(double share_of_slot)
{
    int64_t arrived = (int64_t)((double)store.harvest * share_of_slot);
    tally[STORED] += arrived - store.arrived;
    store.arrived = arrived;
}

static void overflow(void)
{
    if (tally[STORED] > (int64_t)given.capacity)
        draw(OVERFLOWED, (double)(tally[STORED] - (int64_t)given.capacity));
}

static double slots_until_flat(double power)
{
    double net = power - (double)store.harvest;
    return net > 0 ? (double)tally[STORED] / net : INFINITY;
}

/* A capacitor's energy goes with its voltage squared. Any other store has a gauge. */
static double millivolts_at_pin(double reference_mv)
{
    double share = (double)tally[STORED] / given.capacity;
    double low = given.empty_mv * given.empty_mv, high = given.full_mv * given.full_mv;
    return high ? sqrt(low + (high - low) * share) : reference_mv * share;
}

#endif
