/* SPDX-License-Identifier: MIT */
/* Steps one state machine through a run of slots, and fills the columns that were asked for. */
#include "../dualeh_node.h"
#include "../dualeh_policy.h"

enum { SESSION_REGISTERS = 2 }; /* in each version, before the machine's */

static uint8_t registers_of_protocol_1(const dualeh_runner *runner)
{
    size_t words = runner->role == DUALEH_TX ? DUALEH_WORDS_BEFORE(dualeh_transmitter, extra)
                                             : DUALEH_WORDS_BEFORE(dualeh_receiver, extra);
    return (uint8_t)(SESSION_REGISTERS + words);
}

static uint8_t all_registers(const dualeh_runner *runner)
{
    size_t words = runner->role == DUALEH_TX ? DUALEH_WORDS_BEFORE(dualeh_transmitter, policy)
                                             : DUALEH_WORDS_BEFORE(dualeh_receiver, policy);
    return (uint8_t)(2 * SESSION_REGISTERS + words);
}

void dualeh_runner_start(dualeh_runner *runner, uint8_t role, uint8_t policy)
{
    runner->role = role;
    runner->fault = NULL;
    for (uint8_t number = 0; number < all_registers(runner); number++)
        *dualeh_runner_register(runner, number) = 0;
    if (role == DUALEH_TX) {
        runner->machine.tx.policy = policy;
        runner->machine.tx.overspent = 0;
    } else {
        runner->machine.rx.policy = policy;
    }
}

uint8_t dualeh_runner_register_count(const dualeh_runner *runner)
{
    return runner->version == 1 ? registers_of_protocol_1(runner) : all_registers(runner);
}

uint32_t *dualeh_runner_register(dualeh_runner *runner, uint8_t number)
{
    uint8_t later = registers_of_protocol_1(runner);
    if (number < SESSION_REGISTERS)
        return number == 0 ? &runner->slot : &runner->awake;
    if (number < later)
        return &runner->machine.words[number - SESSION_REGISTERS];
    if (number < later + SESSION_REGISTERS)
        return number == later ? &runner->slot_offset : &runner->forgets_slot;
    return &runner->machine.words[number - 2 * SESSION_REGISTERS];
}

static uint32_t own_slot(const dualeh_runner *runner)
{
    return (runner->slot + runner->slot_offset) & DUALEH_WORD_MASK;
}

static uint32_t harvest_at(const dualeh_columns *columns, size_t index)
{
    if (!columns->harvest)
        return 0;
    if (columns->harvest_is_wide)
        return dualeh_get_word(columns->harvest + 4 * index);
    return (uint32_t)columns->harvest[index] << columns->harvest_shift;
}

static void transmitter_slot(dualeh_runner *runner, const dualeh_columns *columns,
                             size_t index, bool powered)
{
    dualeh_transmitter *tx = &runner->machine.tx;
    uint32_t harvest = harvest_at(columns, index);
    bool pin = !columns->wire || columns->wire[index];
    uint8_t slip = columns->slip ? columns->slip[index] : 0;
    if (powered && !runner->awake)
        dualeh_schedule_wake(&tx->schedule, tx->policy, own_slot(runner));
    if (slip == DUALEH_SLIP_AHEAD) {
        runner->slot_offset = (runner->slot_offset + 1) & DUALEH_WORD_MASK;
        if (powered) /* the schedule moves on, and nothing else does */
            dualeh_policy_tx_attempt(tx, pin);
    } else if (slip == DUALEH_SLIP_BEHIND) {
        runner->slot_offset = (runner->slot_offset - 1) & DUALEH_WORD_MASK;
    }

    uint32_t sent = 0;
    if (!powered)
        dualeh_transmitter_sleep(tx, harvest);
    else if (slip == DUALEH_SLIP_BEHIND)
        dualeh_transmitter_idle(tx, harvest);
    else
        sent = dualeh_transmitter_step(tx, harvest, pin);
    if (columns->energy)
        dualeh_put_word(columns->energy + 4 * index, sent);
}

static void receiver_slot(dualeh_runner *runner, const dualeh_columns *columns, size_t index,
                          bool powered)
{
    dualeh_receiver *rx = &runner->machine.rx;
    uint32_t harvest = harvest_at(columns, index);
    bool listening = false;
    if (powered) {
        if (!runner->awake)
            dualeh_schedule_wake(&rx->schedule, rx->policy, own_slot(runner));
        listening = dualeh_receiver_step(rx, harvest);
    } else {
        dualeh_receiver_sleep(rx, harvest);
    }
    bool pin = rx->schedule.pin;
    if (columns->listen)
        columns->listen[index] = listening;
    if (columns->pin)
        columns->pin[index] = pin;
    if (runner->set_pin)
        runner->set_pin(pin);
}

/* Whether a user's policy has broken a rule in the slot just run. */
static bool finds_fault(dualeh_runner *runner)
{
    bool is_tx = runner->role == DUALEH_TX;
    if (is_tx && runner->machine.tx.overspent) {
        runner->fault = "TX overspent: it took ";
        runner->fault_value = runner->machine.tx.overspent;
    }
    for (uint8_t number = 0; number < all_registers(runner) && !runner->fault; number++) {
        if (*dualeh_runner_register(runner, number) >= DUALEH_WORD) {
            runner->fault = "a register passed 2^29 - 1: ";
            runner->fault_value = *dualeh_runner_register(runner, number);
        }
    }
    return runner->fault != NULL;
}

static uint8_t policy_of(const dualeh_runner *runner)
{
    return runner->role == DUALEH_TX ? runner->machine.tx.policy : runner->machine.rx.policy;
}

static bool runs_user_policy(const dualeh_runner *runner)
{
    return DUALEH_HAS_USER_POLICY && policy_of(runner) == DUALEH_USER;
}

/* The whole rule for a slot. A register is sampled at each slot's start. */
static void run_any(dualeh_runner *runner, const dualeh_columns *columns)
{
    for (size_t index = 0; index < columns->count; index++) {
        for (uint8_t w = 0; w < columns->watch_count; w++)
            dualeh_put_word(columns->watches[w].samples + 4 * index, *columns->watches[w].source);
        bool powered = !columns->power || columns->power[index];
        if (runner->role == DUALEH_TX)
            transmitter_slot(runner, columns, index, powered);
        else
            receiver_slot(runner, columns, index, powered);
        if (runs_user_policy(runner) && finds_fault(runner))
            return;
        if (!powered && runner->forgets_slot) /* the next slot is its slot 0 */
            runner->slot_offset = DUALEH_WORD_MASK - runner->slot;
        runner->awake = powered;
        runner->slot = (runner->slot + 1) & DUALEH_WORD_MASK;
    }
}

#ifdef DUALEH_FAST_PATH
#include "fast_path.c"
#endif

void dualeh_runner_run(dualeh_runner *runner, const dualeh_columns *columns)
{
#ifdef DUALEH_FAST_PATH
    bool plain = !columns->power && !columns->slip && !columns->watch_count && !runner->set_pin &&
                 !runs_user_policy(runner);
    if (plain && runner->awake && (columns->energy || (columns->listen && columns->pin))) {
        run_powered(runner, columns);
        return;
    }
#endif
    run_any(runner, columns);
}
