/* SPDX-License-Identifier: MIT */
/* The schedule's registers, and the way from a policy's number to its hooks. */
#include "dualeh_policy.h"
#include "policies/all.h"

/* Here, since builds name the core's files one by one. */
#if (DUALEH_PARTS) & DUALEH_PART_QUEUE
#include "parts/queue.c"
#endif
#if (DUALEH_PARTS) & DUALEH_PART_SUPPLY
#include "parts/supply.c"
#endif
#if (DUALEH_PARTS) & DUALEH_PART_AIR
#include "parts/air.c"
#endif

#define HAS(policy, number, member) \
    (DUALEH_BUILT_POLICIES >> (number) & 1 && (member) && (policy) == (number))

void dualeh_schedule_reset(dualeh_schedule *schedule)
{
    schedule->phase = 0;
    schedule->attempts = 0;
    schedule->pin = 1; /* the wire idles high */
}

void dualeh_schedule_count_attempt(dualeh_schedule *schedule)
{
    schedule->attempts += 1;
    if (schedule->attempts >= schedule->cycle)
        schedule->attempts = 0;
}

#define WAKE(number, hooks) if (HAS(policy, number, hooks.wake)) hooks.wake(schedule, slot);
void dualeh_schedule_wake(dualeh_schedule *schedule, uint8_t policy, uint32_t slot)
{
    dualeh_schedule_reset(schedule);
    DUALEH_EACH_POLICY(WAKE)
}

#define TX_LOOK(number, hooks) \
    if (HAS(tx->policy, number, hooks.tx_look)) return hooks.tx_look(tx, waiting);
uint8_t dualeh_policy_tx_look(dualeh_transmitter *tx, bool waiting)
{
    DUALEH_EACH_POLICY(TX_LOOK)
    return DUALEH_CHECK;
}

#define BLIND(number, hooks) if (HAS(policy, number, hooks.blind)) return true;
bool dualeh_policy_blind(uint8_t policy)
{
    DUALEH_EACH_POLICY(BLIND)
    return false;
}

#define TX_ATTEMPT(number, hooks) \
    if (HAS(tx->policy, number, hooks.tx_attempt)) return hooks.tx_attempt(tx, pin);
bool dualeh_policy_tx_attempt(dualeh_transmitter *tx, bool pin)
{
    DUALEH_EACH_POLICY(TX_ATTEMPT)
    return true;
}

#define RX_ATTEMPT(number, hooks) \
    if (HAS(rx->policy, number, hooks.rx_attempt)) return hooks.rx_attempt(rx, high);
bool dualeh_policy_rx_attempt(dualeh_receiver *rx, bool high)
{
    DUALEH_EACH_POLICY(RX_ATTEMPT)
    return true;
}

#define STAGED(number, hooks) if (HAS(tx->policy, number, hooks.staged)) return true;
bool dualeh_policy_staged(const dualeh_transmitter *tx)
{
    DUALEH_EACH_POLICY(STAGED)
    return false;
}

#define TX_STAGE(number, hooks) \
    if (HAS(tx->policy, number, hooks.tx_stage)) return hooks.tx_stage(tx, held);
uint32_t dualeh_policy_tx_stage(dualeh_transmitter *tx, uint32_t held)
{
    DUALEH_EACH_POLICY(TX_STAGE)
    uint32_t budget = dualeh_transmitter_budget(tx);
    return budget < held ? budget : held;
}

#define TX_BURST(number, hooks) \
    if (HAS(tx->policy, number, hooks.tx_burst)) return hooks.tx_burst(tx, charge);
uint32_t dualeh_policy_tx_burst(dualeh_transmitter *tx, uint32_t charge)
{
    DUALEH_EACH_POLICY(TX_BURST)
    return charge;
}

#define TX_FORGET(number, hooks) if (HAS(tx->policy, number, hooks.tx_forget)) hooks.tx_forget(tx);
void dualeh_policy_tx_forget(dualeh_transmitter *tx)
{
    DUALEH_EACH_POLICY(TX_FORGET)
}

#define RX_FORGET(number, hooks) if (HAS(rx->policy, number, hooks.rx_forget)) hooks.rx_forget(rx);
void dualeh_policy_rx_forget(dualeh_receiver *rx)
{
    DUALEH_EACH_POLICY(RX_FORGET)
}
