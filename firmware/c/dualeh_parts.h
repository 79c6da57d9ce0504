/* SPDX-License-Identifier: MIT */
/* The optional parts of a node, which mirror queue.py, supply.py and air.py. Their files are in
 * parts/, and schedule.c includes those that DUALEH_PARTS names. */
#ifndef DUALEH_PARTS_H
#define DUALEH_PARTS_H

#include "dualeh.h"

#ifdef __cplusplus
extern "C" {
#endif

/* TX: readings that are made at a steady pace, and wait to be sent. */
typedef struct {
    /* Constants */
    uint32_t period; /* in slots */
    uint32_t capacity;
    /* State */
    uint32_t phase; /* slots since the last reading was due */
    uint32_t waiting;
} dualeh_queue;

/* Says whether a reading waits. */
bool dualeh_queue_begin_slot(dualeh_queue *queue);
void dualeh_queue_end_slot(dualeh_queue *queue, uint32_t sent, bool powered);

/* Either node: the switch that turns it off when its store is flat. */
typedef struct {
    /* Constants */
    uint32_t turn_on; /* the battery's level from which a node that is off starts */
    uint32_t boot_cost;
    uint32_t leak, leak_fraction; /* while on, as the battery's would be */
    uint32_t off_leak, off_leak_fraction;
    /* State */
    uint32_t on, leak_owed;
    dualeh_total below;   /* what a capacitor holds below its window */
    dualeh_total missing; /* and what it lacks to reach that */
    dualeh_total forgone; /* harvest that a cold start lost */
    dualeh_total booted, brownouts;
    /* Not a register */
    uint32_t fresh; /* what is left of this slot's harvest */
} dualeh_supply;

/* The first and the last say whether the node is on. */
bool dualeh_supply_begin_slot(dualeh_supply *supply, dualeh_battery *battery,
                              dualeh_battery_extra *extra, uint32_t harvest, uint32_t cold,
                              bool connected);
uint32_t dualeh_supply_draw(dualeh_supply *supply, dualeh_battery *battery,
                            dualeh_battery_extra *extra, uint32_t amount, dualeh_total *account);
bool dualeh_supply_end_slot(dualeh_supply *supply, dualeh_battery *battery,
                            dualeh_battery_extra *extra);

/* Either node: the pin travels over the radios. RX uses only the first register. */
typedef struct {
    /* Constants */
    uint32_t beacon_cost, check_cost;
    uint32_t search_cost;                 /* of listening through a whole slot */
    uint32_t widening, widening_fraction; /* of a check, for each slot since the last beacon */
    uint32_t drift, slip;                 /* of the emulated timer; 0 on a chip */
    /* State */
    uint32_t window, window_owed; /* what the widening has added up to */
    uint32_t offset;
    dualeh_total signalled;
} dualeh_air;

/* How TX reads the pin: not at all, when a beacon is due, or all slot long. */
enum { DUALEH_SKIP = 0, DUALEH_CHECK = 1, DUALEH_SEARCH = 2 };

/* Call the first two before each step, and the third if the look found a beacon. */
uint32_t dualeh_air_begin_slot(dualeh_air *air, bool powered);
uint8_t dualeh_air_look(dualeh_air *air, dualeh_transmitter *tx, bool waiting);
void dualeh_air_hear(dualeh_air *air);

#ifdef __cplusplus
}
#endif
#endif
