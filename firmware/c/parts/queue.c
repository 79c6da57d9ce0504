/* SPDX-License-Identifier: MIT */
/* Readings that are made at a steady pace, and wait to be sent. */
#include "../dualeh_policy.h"

/* In a full queue, a new reading takes the oldest one's place. */
bool dualeh_queue_begin_slot(dualeh_queue *queue)
{
    if (!queue->phase && queue->waiting < queue->capacity)
        queue->waiting += 1;
    queue->phase = queue->phase + 1 < queue->period ? queue->phase + 1 : 0;
    return queue->waiting > 0;
}

/* Nothing is acknowledged, so a reading that was sent is gone. */
void dualeh_queue_end_slot(dualeh_queue *queue, uint32_t sent, bool powered)
{
    if (!powered)
        queue->waiting = 0;
    else if (sent)
        queue->waiting -= 1;
}
