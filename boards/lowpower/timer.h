/* SPDX-License-Identifier: MIT */
/* Timer 2 on a watch crystal, which runs on in power-save mode. A slot is at most 256 of its ticks.
 *
 * The timer clears itself at each alarm, so sleeps follow each other with no time lost. It is never
 * read, since after a wake-up that gives the value from before the sleep. */
#ifndef TIMER_H
#define TIMER_H

#include <avr/cpufunc.h>
#include <avr/interrupt.h>
#include <avr/io.h>
#include <avr/sleep.h>

#include "dualeh_config.h"

#ifndef DUALEH_SLOT_S
#error "the low-power images need a scenario with times. `dualeh init firmware --board atmega328p` writes one."
#endif

#define CRYSTAL_HZ 32768
#define SLOT_CYCLES DUALEH_SLOT_TICKS(CRYSTAL_HZ)
#if SLOT_CYCLES <= 256 * 8
#define PRESCALER 8
#define CLOCK_SELECT 2
#elif SLOT_CYCLES <= 256 * 32
#define PRESCALER 32
#define CLOCK_SELECT 3
#elif SLOT_CYCLES <= 256 * 128
#define PRESCALER 128
#define CLOCK_SELECT 5
#elif SLOT_CYCLES <= 256 * 256
#define PRESCALER 256
#define CLOCK_SELECT 6
#else
#define PRESCALER 1024
#define CLOCK_SELECT 7
#endif

#define TICKS (SLOT_CYCLES / PRESCALER)
#define TICKS_IN(us) (((us) * CRYSTAL_HZ + PRESCALER * 999999ULL) / (PRESCALER * 1000000ULL))
#if TICKS > 256 || DUALEH_SLOT_US * CRYSTAL_HZ != TICKS * PRESCALER * 1000000ULL
#error "a slot must be whole ticks of a watch crystal. Set slot_duration to 125, 250 or 500 ms, or to 1 to 8 s."
#endif

/* No sleep is shorter than this. It outlasts a reading and a step, so that the alarm is always set
 * again before the timer comes round to the old one. */
#define WORK (TICKS_IN(2500) + 1)

static uint16_t now; /* the tick of the slot at which it last woke */
static volatile bool alarm_rang, edge_came;

ISR(TIMER2_COMPA_vect)
{
    alarm_rang = true;
}

/* A write takes up to two cycles of the crystal, and a chip that sleeps sooner may never wake. The
 * wait also gives the timer the cycle that it needs between one wake-up and the next sleep. */
static void await_timer(void)
{
    while (ASSR & (_BV(TCN2UB) | _BV(OCR2AUB) | _BV(OCR2BUB) | _BV(TCR2AUB) | _BV(TCR2BUB))) {
    }
}

/* Call with interrupts off. The instruction after sei() always runs, so none can slip in before
 * the sleep. simavr runs two there, and without the NOP would reach cli() with one pending. */
static void doze(uint8_t mode)
{
    SMCR = mode | _BV(SE);
    sei();
    sleep_cpu();
    _NOP();
    cli();
}

/* Returns false if an edge woke it first. */
static bool sleep_until(uint16_t tick)
{
    OCR2A = (uint8_t)(tick - now - 1);
    await_timer();
    while (!alarm_rang && !edge_came)
        doze(SLEEP_MODE_PWR_SAVE);
    alarm_rang = false;
    now = tick;
    return !edge_came;
}

static void set_time(uint16_t tick)
{
    TCNT2 = 0;
    GTCCR = _BV(PSRASY);
    await_timer();
    TIFR2 = _BV(OCF2A);
    alarm_rang = edge_came = false;
    now = tick;
}

static void next_slot(void)
{
    if (now == TICKS)
        now = 0;
}

/* In the datasheet's order. The crystal then needs up to a second to settle. */
static void start_timer(void)
{
    ASSR = _BV(AS2);
    OCR2A = TICKS - 1;
    TCCR2A = _BV(WGM21); /* count from 0 to OCR2A, again and again */
    TCCR2B = CLOCK_SELECT;
    set_time(0);
    TIMSK2 = _BV(OCIE2A);
    for (uint8_t slots = (CRYSTAL_HZ + SLOT_CYCLES - 1) / SLOT_CYCLES; slots; slots--) {
        sleep_until(TICKS);
        next_slot();
    }
}

#endif
