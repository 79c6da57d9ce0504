/* SPDX-License-Identifier: MIT */
/* What a policy's file defines, and what the core's files share. */
#ifndef DUALEH_POLICY_H
#define DUALEH_POLICY_H

#include "dualeh_parts.h"

/* The hooks of firmware/policy.py. Any may be left out. */
typedef struct {
    bool (*tx_attempt)(dualeh_transmitter *tx, bool pin);
    bool (*rx_attempt)(dualeh_receiver *rx, bool high);
    bool staged;
    uint32_t (*tx_stage)(dualeh_transmitter *tx, uint32_t held);
    uint32_t (*tx_burst)(dualeh_transmitter *tx, uint32_t charge);
    void (*wake)(dualeh_schedule *schedule, uint32_t slot);
    void (*tx_forget)(dualeh_transmitter *tx);
    void (*rx_forget)(dualeh_receiver *rx);
    uint8_t (*tx_look)(dualeh_transmitter *tx, bool waiting);
    bool blind;
} dualeh_policy;

/* A policy's file ends with `DUALEH_POLICY(name) = {.hook = function, ...};`. Its hooks are found
 * while compiling, so the table takes no memory and a call costs no pointer. */
#ifdef __GNUC__
#define DUALEH_POLICY(name) __attribute__((unused)) static const dualeh_policy dualeh_##name
#else
#define DUALEH_POLICY(name) static const dualeh_policy dualeh_##name
#endif

#ifdef DUALEH_USER_POLICY
#define DUALEH_HAS_USER_POLICY 1U
#else
#define DUALEH_HAS_USER_POLICY 0U
#endif
#define DUALEH_BUILT_POLICIES ((DUALEH_POLICIES) | DUALEH_HAS_USER_POLICY << DUALEH_USER)

/* Defines name_tx_attempt and name_rx_attempt from name_attempt(schedule, pin). */
#define DUALEH_ONE_SCHEDULE(name)                                   \
    static bool name##_tx_attempt(dualeh_transmitter *tx, bool pin) \
    {                                                               \
        return name##_attempt(&tx->schedule, pin);                  \
    }                                                               \
    static bool name##_rx_attempt(dualeh_receiver *rx, bool high)   \
    {                                                               \
        return name##_attempt(&rx->schedule, high);                 \
    }

/* For policies */
static inline uint32_t dualeh_min(uint32_t left, uint32_t right)
{
    return left < right ? left : right;
}
void dualeh_total_add(dualeh_total *total, uint32_t amount);
uint32_t dualeh_wrapping_product(uint32_t left, uint32_t right);
void dualeh_schedule_count_attempt(dualeh_schedule *schedule);
uint32_t dualeh_transmitter_budget(const dualeh_transmitter *tx);
uint32_t dualeh_transmitter_within_limits(const dualeh_transmitter *tx, uint32_t burst);
uint32_t dualeh_battery_held(const dualeh_battery *battery, const dualeh_battery_extra *extra);

/* For the core */
uint32_t dualeh_total_take(dualeh_total *total, uint32_t amount);
void dualeh_battery_move(dualeh_battery *battery, dualeh_battery_extra *extra, uint32_t drawn,
                         uint32_t harvest);
bool dualeh_battery_settle(dualeh_battery *battery, dualeh_battery_extra *extra, uint32_t held,
                           uint32_t drawn, uint32_t harvest);
void dualeh_transmitter_idle(dualeh_transmitter *tx, uint32_t harvest);
void dualeh_schedule_reset(dualeh_schedule *schedule);

/* Each calls that hook of the node's policy, or does what stands in for it. */
uint8_t dualeh_policy_tx_look(dualeh_transmitter *tx, bool waiting);
bool dualeh_policy_blind(uint8_t policy);
bool dualeh_policy_tx_attempt(dualeh_transmitter *tx, bool pin);
bool dualeh_policy_rx_attempt(dualeh_receiver *rx, bool high);
bool dualeh_policy_staged(const dualeh_transmitter *tx);
uint32_t dualeh_policy_tx_stage(dualeh_transmitter *tx, uint32_t held);
uint32_t dualeh_policy_tx_burst(dualeh_transmitter *tx, uint32_t charge);
void dualeh_policy_tx_forget(dualeh_transmitter *tx);
void dualeh_policy_rx_forget(dualeh_receiver *rx);

#endif
