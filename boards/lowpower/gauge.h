/* SPDX-License-Identifier: MIT */
/* The store's voltage on ADC0, against the internal reference. The ADC is on only while it reads. */
#ifndef GAUGE_H
#define GAUGE_H

#include "timer.h"

#define ADC_BITS 10
#define REFERENCE_MV 1100UL /* from 1,000 to 1,200 by the datasheet: measure your chip's at AREF */
/* The least whole one that keeps a full store within the reference. */
#define DIVIDER(full_mv) (((full_mv) + REFERENCE_MV - 1) / REFERENCE_MV)

EMPTY_INTERRUPT(ADC_vect)

static uint16_t convert(void)
{
    ADCSRA = _BV(ADEN) | _BV(ADSC) | _BV(ADIE) | _BV(ADPS2) | _BV(ADPS1); /* at 125 kHz */
    while (ADCSRA & _BV(ADSC))
        doze(SLEEP_MODE_IDLE);
    return ADC;
}

/* Rounded up, from 1 to 1,024, so that a full store can read as full. */
static uint16_t read_store(void)
{
    PRR &= (uint8_t)~_BV(PRADC);
    ADMUX = _BV(REFS1) | _BV(REFS0);
    convert(); /* the reference is still starting */
    uint16_t reading = convert() + 1;
    ADCSRA = 0; /* before its clock is stopped, or it would stay on */
    PRR |= _BV(PRADC);
    return reading;
}

#endif
