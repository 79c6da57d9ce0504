/* SPDX-License-Identifier: MIT */
/* run_any for a TX that has nothing to do between its readings: it adds up those slots at once.
 * It only saves time, and runner.c includes it with fast_path.c. */

#define ONLY_WAITS(number, hooks) \
    if (policy == (number))       \
        return !hooks.tx_attempt && !hooks.staged;

/* Whether a step with no reading leaves all but the battery alone. */
static bool only_waits(uint8_t policy)
{
    DUALEH_EACH_POLICY(ONLY_WAITS)
    return false;
}

static void add_many(dualeh_total *total, uint64_t amount)
{
    amount += total->low;
    total->low = amount & DUALEH_WORD_MASK;
    total->high = (total->high + (amount >> DUALEH_WORD_BITS)) & DUALEH_WORD_MASK;
}

/* False, with nothing changed, if the order of the slots could matter: if the battery could run
 * empty among them, or could both overflow and fall. */
static FLATTEN bool idle_at_once(dualeh_transmitter *tx, dualeh_columns columns)
{
    uint64_t gained = 0;
    uint32_t gains = 0, leak = tx->battery.leak, shift = tx->extra.shift & 31;
    for (size_t index = 0; index < columns.count; index++) {
        uint32_t harvest = harvest_at(&columns, index);
        gained += harvest;
        gains += harvest > leak;
    }
    uint64_t owed = tx->extra.leak_owed + (uint64_t)tx->extra.leak_fraction * columns.count;
    uint64_t lost = (uint64_t)leak * columns.count + (owed >> DUALEH_WORD_BITS);
    uint64_t charge = ((uint64_t)tx->battery.level << shift) + tx->extra.fine;
    uint64_t full = (uint64_t)tx->battery.capacity << shift;
    bool turns = gains && gains < columns.count && charge + gained > full;
    if (charge <= lost || charge > full || leak == DUALEH_WORD_MASK || turns)
        return false;

    charge += gained - lost;
    add_many(&tx->battery.leaked, lost);
    add_many(&tx->battery.overflowed, charge > full ? charge - full : 0);
    charge = charge > full ? full : charge;
    tx->battery.level = (uint32_t)(charge >> shift);
    tx->extra.fine = (uint32_t)(charge - (charge >> shift << shift));
    tx->extra.leak_owed = owed & DUALEH_WORD_MASK;
    return true;
}

static void run_between_readings(dualeh_runner *runner, const dualeh_columns *columns)
{
    dualeh_queue *queue = &runner->part.each.queue;
    dualeh_columns piece = *columns;
    for (size_t left = columns->count; left; left -= piece.count) {
        bool is_idle = !queue->waiting && queue->phase && queue->phase < queue->period;
        size_t size = is_idle ? queue->period - queue->phase : queue->waiting ? 64 : 1;
        piece.count = size < left ? size : left;
        if (is_idle && idle_at_once(&runner->machine.tx, piece)) {
            for (size_t at = 0; at < 4 * piece.count; at++)
                piece.energy[at] = 0;
            queue->phase = piece.count == size ? 0 : queue->phase + (uint32_t)piece.count;
            runner->slot = (runner->slot + (uint32_t)piece.count) & DUALEH_WORD_MASK;
        } else {
            run_any(runner, &piece);
        }
        piece.energy += 4 * piece.count;
        piece.wire = piece.wire ? piece.wire + piece.count : NULL;
        if (piece.harvest)
            piece.harvest += piece.harvest_is_wide ? 4 * piece.count : piece.count;
    }
}
