/* SPDX-License-Identifier: MIT */
/* The policy core: both nodes as integer state machines. It needs nothing but <stdint.h> and
 * <stdbool.h>, and mirrors the Python files in firmware/ name for name: Battery.settle is
 * dualeh_battery_settle. Only the battery's registers of protocol 2 stand apart, in `extra`.
 *
 * Every register is below 2^29. Fields stand in the order of the register map. */
#ifndef DUALEH_H
#define DUALEH_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define DUALEH_WORD_BITS 29
#define DUALEH_WORD (UINT32_C(1) << DUALEH_WORD_BITS)
#define DUALEH_WORD_MASK (DUALEH_WORD - 1)

enum {
    DUALEH_UNCONSTRAINED = 0,
    DUALEH_GREEDY = 1,
    DUALEH_FEEDBACK = 2,
    DUALEH_DILATED = 3,
    DUALEH_UNCOORDINATED = 4,
    DUALEH_ANCHORED = 5,
    DUALEH_ADAPTIVE = 6,
    DUALEH_BLIND = 7,
    DUALEH_BEACON = 8,
    DUALEH_POLICY_COUNT = 9,
    DUALEH_USER = 15 /* the policy in the file that DUALEH_USER_POLICY names */
};

/* A bit for each policy that is built in. Define it to leave the others out. */
#ifndef DUALEH_POLICIES
#define DUALEH_POLICIES ((1U << DUALEH_POLICY_COUNT) - 1)
#endif

/* A bit for each optional part that is built in. Define DUALEH_PARTS to leave the others out. */
#define DUALEH_PART_QUEUE 2
#define DUALEH_PART_SUPPLY 4
#define DUALEH_PART_AIR 8
#ifndef DUALEH_PARTS
#define DUALEH_PARTS (DUALEH_PART_QUEUE | DUALEH_PART_SUPPLY | DUALEH_PART_AIR)
#endif

#define DUALEH_OWN_REGISTERS 20

/* A running sum in two words, worth high * DUALEH_WORD + low. */
typedef struct {
    uint32_t low, high;
} dualeh_total;

#ifdef __GNUC__ /* Registers are reached through pointers, so packing must not misalign them. */
typedef char dualeh_remove_fpack_struct[__alignof__(dualeh_total) < __alignof__(uint32_t) ? -1 : 1];
#endif

typedef struct {
    /* Constants */
    uint32_t capacity;
    uint32_t half; /* the battery is "high" from this level up */
    uint32_t leak; /* lost in every slot */
    /* State, which survives a power loss */
    uint32_t level;
    dualeh_total spent, overflowed, leaked, empty_slots;
} dualeh_battery;

/* The battery's registers of protocol 2, which stand after those of protocol 1.
 *
 * With a shift, the battery's level, capacity and half mark are in units of 2^shift counts. */
typedef struct {
    /* Constants */
    uint32_t shift;
    uint32_t leak_fraction; /* so many 2^29ths of a count leak too */
    /* State, which survives a power loss */
    uint32_t fine;      /* the counts below one unit of the level */
    uint32_t leak_owed; /* the fractions so far that have not made a whole count */
    dualeh_total starved_slots;
} dualeh_battery_extra;

typedef struct {
    /* Constants */
    uint32_t stride;                /* added to the phase in every slot */
    uint32_t limit_high, limit_low; /* what the phase is compared with, by the pin's level */
    uint32_t cycle;                 /* attempts in a batch or in a pattern */
    uint32_t cycle_high;            /* attempts at the start of a pattern that use limit_high */
    /* State, which a power loss clears */
    uint32_t phase;
    uint32_t attempts; /* made so far in this cycle */
    uint32_t pin;      /* the level in force; RX drives the wire from it */
} dualeh_schedule;

typedef struct {
    dualeh_battery battery;
    dualeh_schedule schedule;
    /* Constants */
    uint32_t budget_high, budget_low; /* drawn in a slot, by the battery's half mark */
    uint32_t share_high, share_low;   /* the budgets divided by the schedule's stride */
    uint32_t burst_base, burst_shift, burst_gain; /* a burst at an empty battery, and its slope */
    uint32_t supercap_capacity;
    /* State, which survives a power loss */
    uint32_t supercap;
    uint32_t supercap_peak; /* the most that it held at an attempt */
    /* Protocol 2 */
    dualeh_battery_extra extra;
    uint32_t burst_least, burst_most; /* that the radio sends; a most of 0 is no limit */
    uint32_t own[DUALEH_OWN_REGISTERS]; /* the policy's */
    /* Not registers */
    uint8_t policy;
    uint32_t overspent; /* what a user's policy last asked for beyond its means */
} dualeh_transmitter;

typedef struct {
    dualeh_battery battery;
    dualeh_schedule schedule;
    /* Constants */
    uint32_t cost;      /* of listening for one slot */
    uint32_t edge_cost; /* of changing the pin */
    /* State, which survives a power loss */
    dualeh_total signalled;
    /* Protocol 2 */
    dualeh_battery_extra extra;
    uint32_t edge_fraction, edge_owed;  /* as for the leak */
    dualeh_total starved_only;          /* starved slots that did not start empty */
    uint32_t own[DUALEH_OWN_REGISTERS]; /* the policy's */
    /* Not a register */
    uint8_t policy;
} dualeh_receiver;

/* Call before the first slot, and before the first slot after a power loss. */
void dualeh_schedule_wake(dualeh_schedule *schedule, uint8_t policy, uint32_t slot);

/* Run one powered slot. Returns the energy sent. */
uint32_t dualeh_transmitter_step(dualeh_transmitter *tx, uint32_t harvest, bool pin);

/* Run one powered slot. Returns whether the radio listened; the pin is rx->schedule.pin. */
bool dualeh_receiver_step(dualeh_receiver *rx, uint32_t harvest);

/* The same steps, for a TX that sends only while something is `waiting`, and for an RX that pays
 * for each slot in which its pin is low. */
uint32_t dualeh_transmitter_step_with(dualeh_transmitter *tx, uint32_t harvest, bool pin,
                                      bool waiting);
bool dualeh_receiver_step_with(dualeh_receiver *rx, uint32_t harvest, uint32_t beacon_cost);

/* After a step that took `charged` for the radio: it really cost `real`. */
void dualeh_battery_correct(dualeh_battery *battery, dualeh_battery_extra *extra, uint32_t charged,
                            uint32_t real);

/* Pass one slot without power. The battery goes on harvesting. */
void dualeh_transmitter_sleep(dualeh_transmitter *tx, uint32_t harvest);
void dualeh_receiver_sleep(dualeh_receiver *rx, uint32_t harvest);

/* Does nothing, and exists only in a core that was built with a user's policy. */
void dualeh_needs_DUALEH_USER_POLICY(void);

#ifdef __cplusplus
}
#endif
#endif
