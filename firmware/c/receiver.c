/* SPDX-License-Identifier: MIT */
/* The receiver: battery, and one output pin, which is schedule.pin. */
#include "dualeh_policy.h"

static uint32_t pay_for_beacon(dualeh_receiver *rx, uint32_t held, uint32_t cost)
{
    if (held < cost) {
        rx->schedule.pin = 1;
        return 0;
    }
    dualeh_total_add(&rx->signalled, cost);
    return cost;
}

static uint32_t pay_for_edge(dualeh_receiver *rx, uint32_t held)
{
    uint32_t owed = rx->edge_owed + rx->edge_fraction;
    rx->edge_owed = owed & DUALEH_WORD_MASK;
    uint32_t due = rx->edge_cost + (owed >= DUALEH_WORD);
    uint32_t drawn = due < held ? due : held;
    dualeh_total_add(&rx->signalled, drawn);
    return drawn;
}

static void end_slot(dualeh_receiver *rx, uint32_t held, uint32_t drawn, uint32_t harvest)
{
    bool starved = dualeh_battery_settle(&rx->battery, &rx->extra, held, drawn, harvest);
    if (held < rx->cost)
        dualeh_total_add(&rx->battery.empty_slots, 1);
    else if (starved)
        dualeh_total_add(&rx->starved_only, 1);
}

bool dualeh_receiver_step(dualeh_receiver *rx, uint32_t harvest)
{
    return dualeh_receiver_step_with(rx, harvest, 0);
}

bool dualeh_receiver_step_with(dualeh_receiver *rx, uint32_t harvest, uint32_t beacon_cost)
{
    dualeh_battery *battery = &rx->battery;
    uint32_t held = dualeh_battery_held(battery, &rx->extra);
    uint32_t pin_before = rx->schedule.pin;
    bool attempt = dualeh_policy_rx_attempt(rx, battery->level >= battery->half);

    /* Is the pin low, or did it change? That is paid for first. */
    uint32_t drawn = 0;
    if (beacon_cost && !rx->schedule.pin)
        drawn = pay_for_beacon(rx, held, beacon_cost);
    if ((rx->edge_cost | rx->edge_fraction) && rx->schedule.pin != pin_before)
        drawn += pay_for_edge(rx, held - drawn);

    /* Is enough left to listen? */
    bool listening = attempt && held - drawn >= rx->cost;
    if (listening) {
        drawn += rx->cost;
        dualeh_total_add(&battery->spent, rx->cost);
    }

    end_slot(rx, held, drawn, harvest);
    return listening;
}

/* The pin floats high. */
void dualeh_receiver_sleep(dualeh_receiver *rx, uint32_t harvest)
{
    dualeh_schedule_reset(&rx->schedule);
    dualeh_policy_rx_forget(rx);
    end_slot(rx, dualeh_battery_held(&rx->battery, &rx->extra), 0, harvest);
}
