/* SPDX-License-Identifier: MIT */
/* A node that can live on its harvest: an ATmega328P at 3.3 V, on its 8 MHz RC oscillator.
 *
 * Compile it with IS_TRANSMITTER as 1 or 0. Interrupts are on only while it sleeps. */
#include <avr/wdt.h>

#include "gauge.h"
#include "timer.h"

#define RADIO _BV(PB0)    /* high while the radio sends or listens */
#define CHECK _BV(PB1)    /* at TX: high while it listens for a beacon */
#define WIRE_IN _BV(PD2)  /* at TX */
#define WIRE_OUT _BV(PD7) /* at RX */

/* A slot, in ticks. Both nodes read their stores at 0, when their radios have just gone off. */
#define GUARD (TICKS_IN(DUALEH_GUARD_US) > WORK ? TICKS_IN(DUALEH_GUARD_US) : WORK)
#define AIRTIME TICKS_IN(DUALEH_AIRTIME_US)
#define SENT_AT (TICKS - GUARD)
#define SEND_AT (SENT_AT - AIRTIME)
#define LISTEN_AT (SEND_AT - GUARD)
#define EDGE_AT (LISTEN_AT - WORK) /* RX sets the wire, or sends a beacon until LISTEN_AT */

#if AIRTIME + 2 * GUARD + 4 * WORK > TICKS
#error "a packet and its guards leave no time in the slot. Set link.airtime, to at most two thirds of it."
#elif AIRTIME < WORK
#error "link.airtime is too short for the timer's ticks. Lengthen it, or shorten slot_duration."
#endif

#if IS_TRANSMITTER
static dualeh_transmitter node = DUALEH_TX_INIT;
#define SET(measure) dualeh_tx_set_##measure
#ifdef DUALEH_TX_FULL_MV
#define FULL_MV DUALEH_TX_FULL_MV
#endif
#elif defined DUALEH_GATEWAY_PIN
#error "RX is on mains, and needs no image. Build only TX's, or remove rx.mains."
#else
static dualeh_receiver node = DUALEH_RX_INIT;
#define SET(measure) dualeh_rx_set_##measure
#ifdef DUALEH_RX_FULL_MV
#define FULL_MV DUALEH_RX_FULL_MV
#endif
#endif

static void sense(void)
{
#if FULL_MV > 59 * REFERENCE_MV
#error "the store's voltage is too high. The low-power images measure up to 64 V."
#elif defined FULL_MV
    uint16_t full_scale_mv = REFERENCE_MV * DIVIDER(FULL_MV);
    SET(millivolts)(&node, dualeh_millivolts(read_store(), ADC_BITS, full_scale_mv));
#else
    SET(share)(&node, (uint16_t)((read_store() << (16 - ADC_BITS)) - 1));
#endif
}

#if IS_TRANSMITTER
#include "transmitter.h"
#else

#ifndef DUALEH_RX_BEACON_COST
#define DUALEH_RX_BEACON_COST 0
#endif

static void prepare(void)
{
    DDRD |= WIRE_OUT; /* high, since its pull-up was on */
}

static void run_slot(void)
{
    bool listens = dualeh_receiver_step_with(&node, 0, DUALEH_RX_BEACON_COST);
    if (node.schedule.pin != ((PORTD & WIRE_OUT) != 0)) {
        sleep_until(EDGE_AT);
        PORTD ^= WIRE_OUT;
    }
    if (listens || !node.schedule.pin)
        sleep_until(LISTEN_AT);
#ifdef DUALEH_BEACON_TOLERANCE_PPM
    PORTD |= WIRE_OUT;
#endif
    if (listens)
        PORTB |= RADIO;
    sleep_until(TICKS);
    PORTB &= (uint8_t)~RADIO;
}

#endif

int main(void)
{
    MCUSR = 0;
    wdt_disable();
    ACSR = _BV(ACD);
    PRR = _BV(PRTWI) | _BV(PRTIM0) | _BV(PRTIM1) | _BV(PRSPI) | _BV(PRUSART0) | _BV(PRADC);
    /* An input that floats draws current, so every free pin is pulled up. */
    DIDR0 = _BV(ADC0D);
    PORTB = _BV(PB2) | _BV(PB3) | _BV(PB4) | _BV(PB5);
    PORTC = (uint8_t)~_BV(PC0);
    PORTD = 0xff;
    DDRB = RADIO | CHECK;
    start_timer();
    prepare();
    dualeh_schedule_wake(&node.schedule, node.policy, 0);
    for (;; next_slot()) {
        sense();
        run_slot();
    }
}
