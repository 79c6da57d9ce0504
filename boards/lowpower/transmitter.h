/* SPDX-License-Identifier: MIT */
/* TX's slot, with a gateway, a wire or beacons. main.c includes it after `node` and the times. */

ISR(PCINT2_vect)
{
    edge_came = true;
}

/* RX changes the wire only at EDGE_AT, so an edge sets the timer. Returns false if one did. */
static bool reach(uint16_t tick)
{
    if (sleep_until(tick))
        return true;
    set_time(EDGE_AT);
    return false;
}

/* Of the chip's pin interrupts, only this kind can wake it from power-save mode at an edge. */
static inline void watch_wire(bool watches)
{
    PCMSK2 = watches ? _BV(PCINT18) : 0;
    PCIFR = _BV(PCIF2);
    PCICR = _BV(PCIE2);
}

#if defined DUALEH_GATEWAY_PIN

static void prepare(void)
{
}

static bool read_pin(bool waiting)
{
    (void)waiting;
    return DUALEH_GATEWAY_PIN;
}

#elif defined DUALEH_BEACON_TOLERANCE_PPM

#define WIDEST (EDGE_AT < TICKS - EDGE_AT ? EDGE_AT - WORK : TICKS - EDGE_AT - WORK)
#define DRIFT ((DUALEH_BEACON_TOLERANCE_PPM * TICKS * 65536 + 999999) / 1000000)

static dualeh_air air = DUALEH_AIR_INIT;
static uint32_t doubt = (uint32_t)TICKS << 16; /* about the next beacon, in 65,536ths of a tick */

static void prepare(void)
{
    dualeh_air_begin_slot(&air, false);
}

static bool read_pin(bool waiting)
{
    dualeh_air_begin_slot(&air, true);
    uint8_t look = dualeh_air_look(&air, &node, waiting);
    uint16_t margin = (WORK + 1) / 2 + (uint16_t)(doubt >> 16), until = TICKS;
    if (margin <= WIDEST)
        doubt += DRIFT;
    if (look == DUALEH_SKIP)
        return true;
    if (look == DUALEH_CHECK && margin <= WIDEST) {
        sleep_until(EDGE_AT - margin);
        until = EDGE_AT + margin;
    }
    watch_wire(true);
    PORTB |= CHECK;
    bool heard = !reach(until);
    watch_wire(false);
    PORTB &= (uint8_t)~CHECK;
    if (heard) {
        dualeh_air_hear(&air);
        doubt = 0;
    }
    return !heard;
}

#else

static void prepare(void)
{
    PORTD &= (uint8_t)~WIRE_IN; /* the chip's own pull-up would draw 100 uA from a low wire */
    watch_wire(true);
}

static bool read_pin(bool waiting)
{
    (void)waiting;
    while (!reach(SEND_AT - WORK)) {
    }
    return PIND & WIRE_IN;
}

#endif

static void run_slot(void)
{
#ifdef DUALEH_QUEUE_INIT
    static dualeh_queue queue = DUALEH_QUEUE_INIT;
    bool waiting = dualeh_queue_begin_slot(&queue);
#else
    bool waiting = true;
#endif
    bool pin = read_pin(waiting), is_in_time = now + WORK <= SEND_AT;
    uint32_t burst = dualeh_transmitter_step_with(&node, 0, pin, waiting && is_in_time);
#ifdef DUALEH_QUEUE_INIT
    dualeh_queue_end_slot(&queue, burst, true);
#endif
    bool goes_on = now < TICKS;
    if (burst && (goes_on = reach(SEND_AT))) {
        PORTB |= RADIO;
        goes_on = reach(SENT_AT);
        PORTB &= (uint8_t)~RADIO;
    }
    if (goes_on) /* an edge that comes this late belongs to the next slot */
        reach(TICKS);
}
