/* SPDX-License-Identifier: MIT */
/* The switch that turns a node off when its store is flat.
 *
 * It goes round the step, which is given no harvest, and whose battery has no leak. All else that
 * the node draws comes from the slot's harvest first, and then from the battery. */
#include "../dualeh_policy.h"

/* Below the window, only `cold` of the harvest arrives. */
bool dualeh_supply_begin_slot(dualeh_supply *supply, dualeh_battery *battery,
                              dualeh_battery_extra *extra, uint32_t harvest, uint32_t cold,
                              bool connected)
{
    bool is_cold = supply->missing.low || supply->missing.high;
    supply->fresh = is_cold ? dualeh_min(cold, harvest) : harvest;
    dualeh_total_add(&supply->forgone, harvest - supply->fresh);
    if (!connected) {
        supply->on = 0;
    } else if (!supply->on && !is_cold && battery->level >= supply->turn_on) {
        supply->on = 1;
        dualeh_supply_draw(supply, battery, extra, supply->boot_cost, &supply->booted);
    }
    return supply->on;
}

/* Returns what was paid. If that is not all of it, the node goes off. */
uint32_t dualeh_supply_draw(dualeh_supply *supply, dualeh_battery *battery,
                            dualeh_battery_extra *extra, uint32_t amount, dualeh_total *account)
{
    uint32_t from_harvest = dualeh_min(amount, supply->fresh);
    uint32_t from_battery = dualeh_min(amount - from_harvest, dualeh_battery_held(battery, extra));
    supply->fresh -= from_harvest;
    dualeh_battery_move(battery, extra, from_battery, 0);
    uint32_t paid = from_harvest + from_battery;
    dualeh_total_add(account, paid);
    if (paid < amount && supply->on) {
        supply->on = 0;
        dualeh_total_add(&supply->brownouts, 1);
    }
    return paid;
}

/* Leak, and store the rest of the harvest. */
bool dualeh_supply_end_slot(dualeh_supply *supply, dualeh_battery *battery,
                            dualeh_battery_extra *extra)
{
    bool was_on = supply->on;
    uint32_t owed = supply->leak_owed + (was_on ? supply->leak_fraction : supply->off_leak_fraction);
    supply->leak_owed = owed & DUALEH_WORD_MASK;
    uint32_t leak = (was_on ? supply->leak : supply->off_leak) + (owed >= DUALEH_WORD);
    uint32_t unpaid = leak - dualeh_supply_draw(supply, battery, extra, leak, &battery->leaked);

    /* Does the store sink below its window, or rise towards it? */
    uint32_t sunk = dualeh_total_take(&supply->below, unpaid);
    dualeh_total_add(&supply->missing, sunk);
    dualeh_total_add(&battery->leaked, sunk);
    uint32_t risen = dualeh_total_take(&supply->missing, supply->fresh);
    dualeh_total_add(&supply->below, risen);

    dualeh_battery_move(battery, extra, 0, supply->fresh - risen);
    supply->fresh = 0;
    return supply->on;
}
