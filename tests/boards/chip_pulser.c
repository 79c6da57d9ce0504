/* SPDX-License-Identifier: MIT */
/* In each second it works for 80,000 cycles, and has PB0 high for the third quarter. */
#include <avr/interrupt.h>
#include <avr/sleep.h>
#include <avr/wdt.h>

#ifndef MODE
#define MODE SLEEP_MODE_PWR_SAVE
#endif
#ifndef FIRST
#define FIRST
#endif
#ifndef EACH
#define EACH
#endif

EMPTY_INTERRUPT(TIMER2_COMPA_vect)
EMPTY_INTERRUPT(TIMER0_OVF_vect)

int main(void)
{
    DDRB = _BV(PB0);
    ASSR = _BV(AS2);
    OCR2A = 63;
    TCCR2A = _BV(WGM21);
    TCCR2B = 5; /* 256 ticks a second */
    while (ASSR & 0x1f) {
    }
    TIMSK2 = _BV(OCIE2A);
    SMCR = MODE | _BV(SE);
    FIRST;
    sei();
    for (;;) {
        __builtin_avr_delay_cycles(80000);
        sleep_cpu();
        sleep_cpu();
        PORTB = _BV(PB0);
        sleep_cpu();
        PORTB = 0;
        EACH;
        sleep_cpu();
    }
}
