/* SPDX-License-Identifier: MIT */
/* One chip on a bench: a store that feeds it, and a radio and a wire on its pins.
 *
 * A chip's slots may begin anywhere within the host's. So its radio counts in the slot in which it
 * has been on for a packet's time, and RX's wire counts as it was when that time began. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "atmega328p.h"

enum { MOST_WAKING_CYCLES = 1 << 27, MOST_EDGES = 1000 }; /* without a sleep; in a slot */

static FILE *host;
static double now, slot_start, slot_end = INFINITY;
static double gdb_from = INFINITY, booted_at, next_sample, next_packet = INFINITY;
static avr_cycle_count_t boot_cycle, waking_cycles;
static bool on, radio, checking, wire = true, wire_fell, sampled_low;
static double radio_since, checking_since;
static int64_t input[HARVEST] = {[COLD] = INT64_MAX, [CONNECTED] = 1, [HIGH_READS] = 1};
static struct {
    int64_t action, edges;
    bool published, low, met, astray;
} slot;
static struct { /* as TX's bench hears of it */
    double radio_since;
    bool wire, is_unmet;
} rx = {INFINITY, true, false};

static void send(double time, int kind, int64_t value)
{
    fwrite(&(event){time, kind, value}, sizeof(event), 1, host);
}

static void fail(int fault)
{
    send(now, FAULT, (int64_t)chip->pc << 8 | fault);
    send(now, END, 0);
    exit(0);
}

static void tell_tx(int kind, int64_t value)
{
    if (++slot.edges > MOST_EDGES)
        fail(CHATTERS);
    if (!given.is_tx)
        send(now, kind, value);
}

/* Over the air, TX sees RX's level only while it listens for a beacon. */
static void show_wire_to_tx(void)
{
    bool level = input[rx.wire ? HIGH_READS : LOW_READS] || (given.search && !checking);
    slot.low |= !level;
    if (level != wire_level)
        drive_wire(level);
}

static void measure_pulse(void)
{
    int64_t cycles = (int64_t)((now - radio_since) * given.slot_cycles);
    if (radio && cycles > tally[LONGEST_PULSE_CYCLES])
        tally[LONGEST_PULSE_CYCLES] = cycles;
}

/* Returns false if the store could not pay for a change. */
static bool follow_pins(void)
{
    int64_t outputs = on ? of_all_ports(DDRB) : 0, high = outputs & of_all_ports(PORTB);
    bool paid = true;
    tally[OUTPUTS] |= outputs;
    tally[LOWERED] |= tally[RAISED] & outputs & ~high;
    tally[RAISED] |= high;
    if (radio != (high >> (int)given.radio_pin & 1)) {
        measure_pulse();
        tell_tx(RADIO, radio = !radio);
        if (radio)
            next_sample = radio_since = now;
        else if (given.is_tx && now - radio_since < given.airtime && !slot.action)
            slot.action = (int64_t)((now - radio_since) * given.radio); /* it was cut short */
    }
    if (!given.is_tx && wire == ((outputs & ~high) >> (int)given.wire_pin & 1)) {
        tell_tx(WIRE, wire = !wire);
        wire_fell |= !wire;
        paid = !on || draw(SIGNALLED, given.edge_cost);
    }
    if (given.search && checking != (high >> (int)given.check_pin & 1)) {
        double unpaid = given.check_cost - given.search * (now - checking_since);
        paid = !(on && checking) || draw(SIGNALLED, fmax(unpaid, 0));
        checking = !checking;
        checking_since = now;
        show_wire_to_tx();
    }
    return paid;
}

static void switch_off(bool is_brown_out)
{
    tally[BROWNOUTS] += on && is_brown_out;
    on = false;
    follow_pins();
}

/* Once a slot, in step with the radio's last start. */
static void mark_time(void)
{
    if (now >= next_sample) {
        sampled_low |= !wire || wire_fell;
        wire_fell = false;
        next_packet = next_sample + given.airtime;
        next_sample += 1;
    }
    if (now < next_packet)
        return;
    next_packet = INFINITY;
    if (!given.is_tx) {
        slot.low = sampled_low || (slot.published && slot.low);
        slot.published = true;
        sampled_low = false;
    }
    if (radio) {
        tell_tx(PACKET_TIME, 0);
        slot.action = (int64_t)given.burst;
        slot.astray = rx.radio_since > now - given.airtime;
        slot.met |= !slot.astray;
        rx.is_unmet &= slot.astray;
    }
}

static double cycle_time(void)
{
    return booted_at + (double)(chip->cycle - boot_cycle) / given.slot_cycles;
}

static double processor_power(int in_mode)
{
    return in_mode == RUNNING ? given.active : is_deep(in_mode) ? given.sleep : given.idle;
}

/* Time passes, in which the chip was in this mode and its pins stood still. */
static void settle(double until, int in_mode)
{
    double slots = until - now;
    now = until;
    harvest_until(now - slot_start);
    if (on) {
        draw(in_mode == RUNNING ? AWAKE : ASLEEP, slots * processor_power(in_mode));
        draw(SPENT, slots * radio * given.radio);
        draw(SIGNALLED, slots * checking * given.search);
        draw(LEAKED, slots * given.leak);
    } else {
        draw_down_to(-(int64_t)given.depth, LEAKED, slots * given.off_leak);
    }
    overflow();
}

static void check_health(int was_in_mode, avr_cycle_count_t cycles)
{
    int shallow = was_in_mode == RUNNING ? ACTIVE_CYCLES : IDLE_CYCLES;
    tally[is_deep(was_in_mode) ? SLEEP_CYCLES : shallow] += cycles;
    waking_cycles = was_in_mode == RUNNING ? waking_cycles + cycles : 0;
    if (chip->state == cpu_Crashed)
        fail(CRASHED);
    if (!chip->pc && !(chip->data[MCUSR] & WDRF))
        fail(RESTARTED);
    if (!chip->pc)
        after_reset();
    if (chip->data[CLKPR] & 15)
        fail(PRESCALED);
    if (waking_cycles > MOST_WAKING_CYCLES)
        fail(SLEEPLESS);
}

/* Up to `until`, or to the first change in what the chip draws. */
static void run_chip(double until)
{
    int in_mode = mode();
    double power = processor_power(in_mode) + radio * given.radio + checking * given.search;
    double flat_at = now + slots_until_flat(power + given.leak);
    until = fmin(until, flat_at);
    if (now >= gdb_from && in_mode == RUNNING) {
        gdb_from = INFINITY;
        uno_await_gdb(chip);
    }
    avr_cycle_count_t began = chip->cycle, end = boot_cycle + 1;
    end += (avr_cycle_count_t)((until - booted_at) * given.slot_cycles);
    if (began < end) {
        (in_mode == RUNNING ? run_until : sleep_until)(end);
        check_health(in_mode, chip->cycle - began);
    }
    settle(chip->cycle < end ? fmax(now, fmin(cycle_time(), until)) : until, in_mode);
    if (now >= flat_at || !follow_pins())
        switch_off(true);
}

static void begin_slot(int64_t harvest)
{
    slot_start = now;
    slot_end = now + 1;
    send(now, CHARGE, tally[STORED]);
    tally[EMPTY_SLOTS] += tally[STORED] < (int64_t)given.empty_below;
    begin_harvest(harvest, input[COLD]);
    if (!input[CONNECTED]) {
        switch_off(false);
    } else if (!on && tally[STORED] >= (int64_t)given.turn_on) {
        on = true;
        power_on_reset();
        booted_at = now;
        boot_cycle = chip->cycle;
        if (!draw(BOOTED, given.boot_cost))
            switch_off(true);
    }
}

static void end_slot(void)
{
    if (slot.low && !draw(SIGNALLED, given.beacon_cost))
        switch_off(true);
    int64_t columns[] = {slot.action, !slot.low, on, slot.met, slot.astray};
    for (int kind = ACTION; kind <= ASTRAY; kind++)
        send(slot_start, kind, columns[kind - ACTION]);
    slot = (typeof(slot)){.low = given.is_tx ? !wire_level : slot.low};
    slot_end = INFINITY;
}

static void receive(event in)
{
    if (in.kind < HARVEST) {
        input[in.kind] = in.value;
        if (in.kind == HIGH_READS)
            show_wire_to_tx();
    } else if (in.kind == HARVEST) {
        begin_slot(in.value);
    } else if (in.kind == WIRE) {
        rx.wire = in.value;
        show_wire_to_tx();
    } else if (in.kind == END) {
        measure_pulse();
        for (int number = 0; number < TALLIES; number++)
            send(now, TALLY, tally[number]);
        send(now, END, 0);
        fflush(host);
    } else { /* RX's listening counts in the slot of the packet that it hears, or else as it ends */
        slot.met |= rx.is_unmet;
        rx.is_unmet = in.kind == PACKET_TIME;
        if (in.kind == RADIO)
            rx.radio_since = in.value ? now : INFINITY;
    }
}

int main(int count, char **arguments)
{
    if (count < 2 || !fread(&given, sizeof given, 1, stdin))
        return 2;
    host = fdopen(dup(STDOUT_FILENO), "w");
    dup2(STDERR_FILENO, STDOUT_FILENO); /* where simavr prints */
    tally[STORED] = (int64_t)given.charge;
    load_chip(arguments[1]);
    if (count > 3) {
        uno_listen_for_gdb(arguments[2]);
        gdb_from = atof(arguments[3]);
    }
    for (event in; fread(&in, sizeof in, 1, stdin);) {
        for (; now < in.time; mark_time()) {
            double until = fmin(in.time, fmin(next_sample, next_packet));
            on ? run_chip(until) : settle(until, RUNNING);
        }
        if (now >= slot_end)
            end_slot();
        receive(in);
    }
    return 0;
}
