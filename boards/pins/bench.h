/* SPDX-License-Identifier: MIT */
/* What the bench and the host say to each other. __init__.py has the same names in the same order.
 * Times are in slots and energies in counts, so a power is in counts for each slot. */
#ifndef BENCH_H
#define BENCH_H

#include <stdint.h>

/* The host sends this first. A pin is numbered 8 * port + bit, from PB0. */
static struct {
    double is_tx, clock_hz, slot_cycles, supply_mv;
    double capacity, charge, depth, turn_on, empty_below;
    double empty_mv, full_mv; /* at the pin; both 0 for a gauge */
    double active, idle, sleep, leak, off_leak, radio, search;
    double boot_cost, edge_cost, beacon_cost, check_cost, burst;
    double airtime, store_pin, wire_pin, radio_pin, check_pin;
} given;

/* Then both send events, in the order of their times. */
typedef struct {
    double time;
    int64_t kind, value;
} event;

enum {
    COLD, CONNECTED, LOW_READS, HIGH_READS, HARVEST, /* to the bench; the last begins a slot */
    WIRE, RADIO, PACKET_TIME,                        /* from RX's bench, and on to TX's */
    CHARGE, ACTION, PIN, ON, MET, ASTRAY,            /* from the bench, for each slot */
    TALLY, FAULT, END                                /* the host's END asks for every tally */
};

enum {
    STORED, SPENT, OVERFLOWED, LEAKED, FORGONE, BOOTED, SIGNALLED, AWAKE, ASLEEP,
    BROWNOUTS, EMPTY_SLOTS, ACTIVE_CYCLES, IDLE_CYCLES, SLEEP_CYCLES, LONGEST_PULSE_CYCLES,
    OUTPUTS, RAISED, LOWERED, READ_WIRE, CHANNELS, CLIPPED, SLEPT_WITH_ADC, SLEPT_TOO_SOON,
    TALLIES
};
static int64_t tally[TALLIES];

/* A FAULT's value is 256 times the program counter, plus one of these. */
enum { CRASHED, RESTARTED, SLEEPLESS, PRESCALED, CHATTERS };

#endif
