/* SPDX-License-Identifier: MIT */
/* Every slot is an attempt, and TX sends its budget straight from the battery. */
#include "../dualeh_policy.h"

static uint32_t unconstrained_tx_burst(dualeh_transmitter *tx, uint32_t charge)
{
    uint32_t budget = dualeh_transmitter_budget(tx);
    return budget < charge ? budget : charge;
}

DUALEH_POLICY(unconstrained) = {.tx_burst = unconstrained_tx_burst};
