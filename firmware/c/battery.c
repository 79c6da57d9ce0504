/* SPDX-License-Identifier: MIT */
/* The battery counter. */
#include "dualeh_policy.h"

static uint8_t shift_of(const dualeh_battery_extra *extra)
{
    return extra->shift & 31; /* C leaves a wider shift undefined */
}

/* The counts that this slot can draw on: the charge, as far as one register goes. */
uint32_t dualeh_battery_held(const dualeh_battery *battery, const dualeh_battery_extra *extra)
{
    uint8_t shift = shift_of(extra);
    if (!shift)
        return battery->level;
    if (battery->level > DUALEH_WORD_MASK >> shift)
        return DUALEH_WORD_MASK;
    return battery->level << shift | extra->fine;
}

/* Take one amount out and put another in, at any shift. What does not fit overflows. */
void dualeh_battery_move(dualeh_battery *battery, dualeh_battery_extra *extra, uint32_t drawn,
                         uint32_t harvest)
{
    uint8_t shift = shift_of(extra);
    uint32_t mask = (UINT32_C(1) << shift) - 1;
    uint32_t fine = extra->fine + harvest;
    uint32_t level = battery->level + (fine >> shift) - (drawn >> shift);
    level -= (fine & mask) < (drawn & mask); /* borrow */
    fine = (fine - drawn) & mask;
    if (level >= battery->capacity) {
        dualeh_total_add(&battery->overflowed, (level - battery->capacity) << shift | fine);
        level = battery->capacity;
        fine = 0;
    }
    battery->level = level;
    extra->fine = fine;
}

/* End a slot: pay `drawn` out of `held`, leak, then harvest. Says whether it starved. */
bool dualeh_battery_settle(dualeh_battery *battery, dualeh_battery_extra *extra, uint32_t held,
                           uint32_t drawn, uint32_t harvest)
{
    bool starved = false;
    if (battery->leak | extra->leak_fraction) {
        uint32_t lost = battery->leak, left = held - drawn;
        starved = left < lost;
        if (extra->leak_fraction) {
            starved = left <= lost;
            uint32_t owed = extra->leak_owed + extra->leak_fraction;
            lost += owed >= DUALEH_WORD;
            extra->leak_owed = owed & DUALEH_WORD_MASK;
        }
        if (starved) {
            lost = left;
            dualeh_total_add(&extra->starved_slots, 1);
        }
        dualeh_total_add(&battery->leaked, lost);
        drawn += lost;
    }

    if (shift_of(extra)) {
        dualeh_battery_move(battery, extra, drawn, harvest);
        return starved;
    }
    uint32_t level = held - drawn + harvest;
    if (level > battery->capacity) {
        dualeh_total_add(&battery->overflowed, level - battery->capacity);
        level = battery->capacity;
    }
    battery->level = level;
    return starved;
}

void dualeh_battery_correct(dualeh_battery *battery, dualeh_battery_extra *extra, uint32_t charged,
                            uint32_t real)
{
    real = dualeh_min(real, charged + dualeh_battery_held(battery, extra));
    dualeh_total_take(&battery->spent, charged);
    dualeh_total_add(&battery->spent, real);
    dualeh_battery_move(battery, extra, real, charged);
}
