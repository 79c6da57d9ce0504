/* SPDX-License-Identifier: MIT */
/* Two Unos with no host. One wire goes from RX to TX, and each shows on its LED and on D8 when
 * its radio would be on.
 *
 * RX sets the wire at the start of a slot, and TX reads it in the middle. So their timers may part
 * by half a slot, either way, before TX reads the wrong slot's level.
 *
 * `dualeh build` writes dualeh_config.h from a scenario. */
#include "dualeh_config.h"
#include "slot_timer.h"
#include "uno.h"

#define FEEDBACK_IN _BV(PD2) /* D2, INT0: at TX, from RX's D7 */
/* D13, the LED, and D8 for a load: the boot loader pulses D13 at every reset. */
#define RADIO_OUT (_BV(PB5) | _BV(PB0))

#if IS_TRANSMITTER
static dualeh_transmitter node = DUALEH_TX_INIT;
#define SET(measure) dualeh_tx_set_##measure
#else
static dualeh_receiver node = DUALEH_RX_INIT;
#define SET(measure) dualeh_rx_set_##measure
#endif

#if MEASURES_STORE
#include "measured_store.h"
#else
#include "counted_harvest.h"
#endif

static void radio_off(void)
{
    PORTB &= (uint8_t)~RADIO_OUT;
}

#if IS_TRANSMITTER

static void act(uint32_t harvest)
{
    await(EIGHTHS / 2);
    uint32_t burst = dualeh_transmitter_step(&node, harvest, PIND & FEEDBACK_IN);
    await(RADIO_ON_AT);
    if (burst) {
        PORTB |= RADIO_OUT;
        show_burst(burst);
    }
    await(RADIO_OFF_AT);
    radio_off();
}

#else

/* It is never driven high, which would feed a TX that is off. The pull-ups raise it. */
static void set_wire(bool level)
{
    if (level) {
        DDRD &= (uint8_t)~FEEDBACK_OUT;
        PORTD |= FEEDBACK_OUT;
    } else {
        PORTD &= (uint8_t)~FEEDBACK_OUT;
        DDRD |= FEEDBACK_OUT;
    }
}

static void act(uint32_t harvest)
{
    bool listening = dualeh_receiver_step(&node, harvest);
    await(0);
    set_wire(node.schedule.pin);
    radio_off(); /* if it stayed on to the end of the last slot */
    await(RADIO_ON_AT);
    if (listening)
        PORTB |= RADIO_OUT;
    if (RADIO_OFF_AT < EIGHTHS) {
        await(RADIO_OFF_AT);
        radio_off();
    }
}

#endif

int main(void)
{
    uno_init();
    DDRD &= (uint8_t)~FEEDBACK_OUT;
    DDRB |= RADIO_OUT;
    PORTD |= FEEDBACK_IN; /* a pull-up, so that the wire idles high while RX is off */
    dualeh_schedule_wake(&node.schedule, node.policy, 0);
    get_ready();
    for (start_slots();; next_slot()) {
        await(SENSE_AT);
        act(sense());
    }
}
