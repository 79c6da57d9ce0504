/* SPDX-License-Identifier: MIT */
/* Spread `cycle` equal attempts evenly over a batch of limit_high or limit_low slots. */
#include "../dualeh_policy.h"

static bool dilated_attempt(dualeh_schedule *schedule, bool pin)
{
    if (schedule->phase == 0 && schedule->attempts == 0) /* a batch starts: hold this level */
        schedule->pin = pin;
    uint32_t batch = schedule->pin ? schedule->limit_high : schedule->limit_low;
    schedule->phase += schedule->stride;
    if (schedule->phase >= batch) {
        schedule->phase -= batch;
        dualeh_schedule_count_attempt(schedule);
        return true;
    }
    return false;
}

DUALEH_ONE_SCHEDULE(dilated)

/* Hold back the part of this slot's budget that belongs to the next attempt. */
static uint32_t dilated_tx_burst(dualeh_transmitter *tx, uint32_t charge)
{
    uint32_t share = tx->battery.level >= tx->battery.half ? tx->share_high : tx->share_low;
    uint32_t kept = share * tx->schedule.phase;
    return charge > kept ? charge - kept : 0;
}

DUALEH_POLICY(dilated) = {
    .tx_attempt = dilated_tx_attempt,
    .rx_attempt = dilated_rx_attempt,
    .staged = true,
    .tx_burst = dilated_tx_burst,
};
