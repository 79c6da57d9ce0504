/* SPDX-License-Identifier: MIT */
/* Two C cores as firmware would drive them, with the true charges kept beside them in doubles.
 * STEPS is the resolution of their gauges. RX's window costs only EARLY of its price when no packet
 * comes, which it reports if HONEST is defined.
 * It reads TX's and RX's harvest for each slot, as doubles in counts. It writes three doubles:
 * whether a packet arrived, and both true charges as shares. */
#include <stdio.h>

#include "config.h"

#ifndef DUALEH_RX_BEACON_COST
#define DUALEH_RX_BEACON_COST 0
#endif

static uint16_t gauge(double share)
{
    return (uint16_t)((double)(long)(share * STEPS) / STEPS * 65535);
}

static double within(double share)
{
    return share < 0 ? 0 : share > 1 ? 1 : share;
}

static double counts(dualeh_total total)
{
    return (double)total.high * DUALEH_WORD + total.low;
}

int main(void)
{
    dualeh_transmitter tx = DUALEH_TX_INIT;
    dualeh_receiver rx = DUALEH_RX_INIT;
#ifdef DUALEH_AIR_INIT
    dualeh_air air = DUALEH_AIR_INIT;
#endif
#ifdef DUALEH_QUEUE_INIT
    dualeh_queue queue = DUALEH_QUEUE_INIT;
#endif
    dualeh_schedule_wake(&tx.schedule, tx.policy, 0);
    dualeh_schedule_wake(&rx.schedule, rx.policy, 0);
    double tx_full = (double)tx.battery.capacity * (1 << DUALEH_TX_LEVEL_SHIFT);
    double rx_full = (double)rx.battery.capacity * (1 << DUALEH_RX_LEVEL_SHIFT);
    double harvest[2], out[3] = {0, 0.505, 0.505};
    while (fread(harvest, sizeof harvest, 1, stdin)) {
        dualeh_tx_set_share(&tx, gauge(out[1]));
        dualeh_rx_set_share(&rx, gauge(out[2]));
        bool listens = dualeh_receiver_step_with(&rx, 0, DUALEH_RX_BEACON_COST);
        bool pin = rx.schedule.pin, waiting = true;
        double rx_spent = pin ? 0 : DUALEH_RX_BEACON_COST, tx_spent = 0;
#ifdef DUALEH_QUEUE_INIT
        waiting = dualeh_queue_begin_slot(&queue);
#endif
#ifdef DUALEH_AIR_INIT
        tx_spent -= counts(air.signalled);
        dualeh_air_begin_slot(&air, true);
        pin = dualeh_air_look(&air, &tx, waiting) == DUALEH_SKIP || pin;
        if (!pin)
            dualeh_air_hear(&air);
        tx_spent += counts(air.signalled);
#else
        (void)counts;
#endif
        uint32_t sent = dualeh_transmitter_step_with(&tx, 0, pin, waiting);
#ifdef DUALEH_QUEUE_INIT
        dualeh_queue_end_slot(&queue, sent, true);
#endif
        if (listens) {
            uint32_t real = sent ? rx.cost : (uint32_t)(EARLY * rx.cost);
            rx_spent += real;
#ifdef HONEST
            dualeh_battery_correct(&rx.battery, &rx.extra, rx.cost, real);
#endif
        }
        out[0] = sent && listens;
        out[1] = within(out[1] + (harvest[0] - tx_spent - sent) / tx_full);
        out[2] = within(out[2] + (harvest[1] - rx_spent) / rx_full);
        fwrite(out, sizeof out, 1, stdout);
    }
    return 0;
}
