/* SPDX-License-Identifier: MIT */
/* The transmitter: battery, super-capacitor, radio, and one input pin. */
#include "dualeh_policy.h"

uint32_t dualeh_transmitter_budget(const dualeh_transmitter *tx)
{
    return tx->battery.level >= tx->battery.half ? tx->budget_high : tx->budget_low;
}

/* What the radio takes of a burst. The rest stays where it was. */
uint32_t dualeh_transmitter_within_limits(const dualeh_transmitter *tx, uint32_t burst)
{
    if (burst < tx->burst_least)
        return 0;
    return tx->burst_most && tx->burst_most < burst ? tx->burst_most : burst;
}

static uint32_t within_means(dualeh_transmitter *tx, uint32_t wanted, uint32_t means)
{
    if (wanted <= means)
        return wanted;
    if (DUALEH_HAS_USER_POLICY)
        tx->overspent = wanted;
    return means;
}

uint32_t dualeh_transmitter_step(dualeh_transmitter *tx, uint32_t harvest, bool pin)
{
    return dualeh_transmitter_step_with(tx, harvest, pin, true);
}

uint32_t dualeh_transmitter_step_with(dualeh_transmitter *tx, uint32_t harvest, bool pin,
                                      bool waiting)
{
    dualeh_battery *battery = &tx->battery;
    uint32_t held = dualeh_battery_held(battery, &tx->extra);
    if (held == 0)
        dualeh_total_add(&battery->empty_slots, 1);
    bool attempt = dualeh_policy_tx_attempt(tx, pin) && waiting;

    /* What can a burst draw on? The super-capacitor, which is filled first, or the battery. */
    bool staged = dualeh_policy_staged(tx);
    uint32_t drawn = 0, charge = held;
    if (staged) {
        drawn = within_means(tx, dualeh_policy_tx_stage(tx, held), held);
        charge = tx->supercap + drawn;
        if (charge > tx->supercap_capacity) { /* what does not fit stays in the battery */
            charge = tx->supercap_capacity;
            drawn = charge - tx->supercap;
        }
        if (attempt && charge > tx->supercap_peak)
            tx->supercap_peak = charge;
    }

    /* How much is sent? */
    uint32_t sent = 0;
    if (attempt) {
        sent = within_means(tx, dualeh_policy_tx_burst(tx, charge), charge);
        sent = dualeh_transmitter_within_limits(tx, sent);
        dualeh_total_add(&battery->spent, sent);
    }

    /* Which store pays for it? */
    if (staged)
        tx->supercap = charge - sent;
    else
        drawn = sent;
    dualeh_battery_settle(battery, &tx->extra, held, drawn, harvest);
    return sent;
}

/* Pass one slot without a step. The battery goes on leaking and harvesting. */
void dualeh_transmitter_idle(dualeh_transmitter *tx, uint32_t harvest)
{
    uint32_t held = dualeh_battery_held(&tx->battery, &tx->extra);
    if (held == 0)
        dualeh_total_add(&tx->battery.empty_slots, 1);
    dualeh_battery_settle(&tx->battery, &tx->extra, held, 0, harvest);
}

void dualeh_transmitter_sleep(dualeh_transmitter *tx, uint32_t harvest)
{
    dualeh_schedule_reset(&tx->schedule);
    dualeh_policy_tx_forget(tx);
    dualeh_transmitter_idle(tx, harvest);
}
