/* SPDX-License-Identifier: MIT */
/* run_any for a node that stays awake. It only saves time: a port can leave it out.
 * runner.c includes it if DUALEH_FAST_PATH is defined, in one translation unit after schedule.c.
 *
 * Local copies cannot alias the columns, so the compiler keeps them in CPU registers. Where it is
 * told that one holds a constant, it drops the other policies and the rules that are not in use. */
#ifdef __GNUC__
#define INLINE __attribute__((always_inline)) inline
#define FLATTEN __attribute__((flatten))
#else
#define INLINE inline
#define FLATTEN
#endif

static INLINE void transmit(dualeh_runner *runner, dualeh_columns columns, uint8_t policy, bool ideal)
{
    dualeh_transmitter tx = runner->machine.tx;
    tx.policy = policy;
    if (ideal)
        tx.battery.leak = tx.extra.leak_fraction = tx.extra.shift = tx.burst_least = tx.burst_most = 0;
    for (size_t index = 0; index < columns.count; index++) {
        bool pin = !columns.wire || columns.wire[index];
        uint32_t sent = dualeh_transmitter_step(&tx, harvest_at(&columns, index), pin);
        dualeh_put_word(columns.energy + 4 * index, sent);
    }
    runner->machine.tx = tx;
}

static INLINE void receive(dualeh_runner *runner, dualeh_columns columns, uint8_t policy, bool ideal)
{
    dualeh_receiver rx = runner->machine.rx;
    rx.policy = policy;
    if (ideal)
        rx.battery.leak = rx.extra.leak_fraction = rx.extra.shift = rx.edge_cost = rx.edge_fraction = 0;
    for (size_t index = 0; index < columns.count; index++) {
        columns.listen[index] = dualeh_receiver_step(&rx, harvest_at(&columns, index));
        columns.pin[index] = (uint8_t)rx.schedule.pin;
    }
    runner->machine.rx = rx;
}

static INLINE void run_under(dualeh_runner *runner, const dualeh_columns *columns, uint8_t policy)
{
    const dualeh_transmitter *tx = &runner->machine.tx;
    const dualeh_receiver *rx = &runner->machine.rx;
    if (runner->role == DUALEH_TX) {
        if (tx->battery.leak | tx->extra.leak_fraction | tx->extra.shift | tx->burst_least | tx->burst_most)
            transmit(runner, *columns, policy, false);
        else
            transmit(runner, *columns, policy, true);
    } else if (rx->battery.leak | rx->extra.leak_fraction | rx->extra.shift | rx->edge_cost | rx->edge_fraction) {
        receive(runner, *columns, policy, false);
    } else {
        receive(runner, *columns, policy, true);
    }
}

#define RUN_UNDER(number, hooks)                             \
    if ((number) != DUALEH_USER && policy_of(runner) == (number)) \
        run_under(runner, columns, number);

static FLATTEN void run_powered(dualeh_runner *runner, const dualeh_columns *columns)
{
    DUALEH_EACH_POLICY(RUN_UNDER)
    runner->slot = (runner->slot + (uint32_t)columns->count) & DUALEH_WORD_MASK;
}
