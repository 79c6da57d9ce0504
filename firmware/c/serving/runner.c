/* SPDX-License-Identifier: MIT */
/* Steps one state machine through a run of slots, and fills the columns that were asked for. */
#include "../dualeh_node.h"
#include "../dualeh_policy.h"

enum { SESSION_REGISTERS = 2 }; /* in each version, before the machine's */
enum {
    QUEUE_REGISTERS = sizeof(dualeh_queue) / sizeof(uint32_t),
    AIR_REGISTERS = sizeof(dualeh_air) / sizeof(uint32_t),
    SUPPLY_REGISTERS = DUALEH_WORDS_BEFORE(dualeh_supply, fresh)
};

/* False while compiling for a part that is left out, so that nothing calls it. */
#define HAS_PART(name) ((DUALEH_PARTS) & DUALEH_PART_##name && runner->parts & DUALEH_PART_##name)
#define REGISTERS_OF(name) (HAS_PART(name) ? name##_REGISTERS : 0)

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
    runner->parts = 0;
    for (uint8_t at = 0; at < sizeof runner->part.words / sizeof(uint32_t); at++)
        runner->part.words[at] = 0;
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
    if (runner->version == 1)
        return registers_of_protocol_1(runner);
    return (uint8_t)(all_registers(runner) + REGISTERS_OF(QUEUE) + REGISTERS_OF(SUPPLY) +
                     REGISTERS_OF(AIR));
}

/* Counted from the first after the policy's own. */
static uint32_t *register_of_a_part(dualeh_runner *runner, int number)
{
    if (number < REGISTERS_OF(QUEUE))
        return &runner->part.words[number];
    number -= REGISTERS_OF(QUEUE);
    if (number < REGISTERS_OF(SUPPLY))
        return &runner->part.words[QUEUE_REGISTERS + AIR_REGISTERS + number];
    return &runner->part.words[QUEUE_REGISTERS + number - REGISTERS_OF(SUPPLY)];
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
    if (number >= all_registers(runner))
        return register_of_a_part(runner, number - all_registers(runner));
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

static uint32_t transmitter_slot(dualeh_runner *runner, const dualeh_columns *columns, size_t index,
                                 uint32_t harvest, bool powered)
{
    dualeh_transmitter *tx = &runner->machine.tx;
    dualeh_air *air = &runner->part.each.air;
    bool level = !columns->wire || columns->wire[index];
    bool waiting = !HAS_PART(QUEUE) || dualeh_queue_begin_slot(&runner->part.each.queue);
    uint32_t slip = HAS_PART(AIR) ? dualeh_air_begin_slot(air, powered) : 0;
    if (!slip && columns->slip)
        slip = columns->slip[index];
    bool pin = HAS_PART(AIR) || level; /* over the air it is high until a look finds a beacon */
    if (slip == DUALEH_SLIP_AHEAD) {
        runner->slot_offset = (runner->slot_offset + 1) & DUALEH_WORD_MASK;
        if (powered) /* the schedule moves on, and nothing else does */
            dualeh_policy_tx_attempt(tx, pin);
    } else if (slip == DUALEH_SLIP_BEHIND) {
        runner->slot_offset = (runner->slot_offset - 1) & DUALEH_WORD_MASK;
    }

    uint32_t sent = 0;
    if (!powered) {
        dualeh_transmitter_sleep(tx, harvest);
    } else if (slip == DUALEH_SLIP_BEHIND) {
        dualeh_transmitter_idle(tx, harvest);
    } else {
        if (HAS_PART(AIR) && dualeh_air_look(air, tx, waiting) && !level) {
            dualeh_air_hear(air);
            pin = false;
        }
        /* The plain step wherever it will do, since that is where users set their breakpoints. */
        sent = waiting ? dualeh_transmitter_step(tx, harvest, pin)
                       : dualeh_transmitter_step_with(tx, harvest, pin, false);
        if (HAS_PART(SUPPLY) && dualeh_policy_blind(tx->policy) && waiting && !sent)
            sent = dualeh_supply_draw(&runner->part.each.supply, &tx->battery, &tx->extra,
                                      tx->burst_least, &tx->battery.spent);
    }
    if (columns->energy)
        dualeh_put_word(columns->energy + 4 * index, sent);
    if (columns->pin)
        columns->pin[index] = pin;
    return sent;
}

static void receiver_slot(dualeh_runner *runner, const dualeh_columns *columns, size_t index,
                          uint32_t harvest, bool powered)
{
    dualeh_receiver *rx = &runner->machine.rx;
    bool listening = false;
    if (!powered) {
        dualeh_receiver_sleep(rx, harvest);
    } else {
        listening = HAS_PART(AIR)
                        ? dualeh_receiver_step_with(rx, harvest, runner->part.each.air.beacon_cost)
                        : dualeh_receiver_step(rx, harvest);
        if (HAS_PART(SUPPLY) && dualeh_policy_blind(rx->policy) && !listening)
            listening = dualeh_supply_draw(&runner->part.each.supply, &rx->battery, &rx->extra,
                                           rx->cost, &rx->battery.spent) == rx->cost;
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
    bool is_tx = runner->role == DUALEH_TX;
    dualeh_transmitter *tx = &runner->machine.tx;
    dualeh_receiver *rx = &runner->machine.rx;
    dualeh_battery *battery = is_tx ? &tx->battery : &rx->battery;
    dualeh_battery_extra *extra = is_tx ? &tx->extra : &rx->extra;
    dualeh_supply *supply = &runner->part.each.supply;
    for (size_t index = 0; index < columns->count; index++) {
        for (uint8_t w = 0; w < columns->watch_count; w++)
            dualeh_put_word(columns->watches[w].samples + 4 * index, *columns->watches[w].source);
        uint32_t harvest = harvest_at(columns, index), sent = 0;
        bool powered = !columns->power || columns->power[index];
        if (HAS_PART(SUPPLY)) {
            uint32_t cold = harvest;
            if (columns->cold) { /* two words for each slot */
                harvest = dualeh_get_word(columns->cold + 8 * index);
                cold = dualeh_get_word(columns->cold + 8 * index + 4);
            }
            powered = dualeh_supply_begin_slot(supply, battery, extra, harvest, cold, powered);
            harvest = 0;
        }
        if (powered && !runner->awake)
            dualeh_schedule_wake(is_tx ? &tx->schedule : &rx->schedule, policy_of(runner),
                                 own_slot(runner));

        if (is_tx)
            sent = transmitter_slot(runner, columns, index, harvest, powered);
        else
            receiver_slot(runner, columns, index, harvest, powered);

        if (HAS_PART(SUPPLY)) {
            powered = dualeh_supply_end_slot(supply, battery, extra);
            if (columns->on)
                columns->on[index] = powered;
        }
        if (HAS_PART(QUEUE))
            dualeh_queue_end_slot(&runner->part.each.queue, sent, powered);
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
#include "idle_path.c"
#endif

void dualeh_runner_run(dualeh_runner *runner, const dualeh_columns *columns)
{
#ifdef DUALEH_FAST_PATH
    bool plain = !columns->power && !columns->slip && !columns->watch_count && !runner->set_pin &&
                 !runs_user_policy(runner);
    if (plain && runner->awake && (columns->energy || (columns->listen && columns->pin))) {
        if (!runner->parts) {
            run_powered(runner, columns);
            return;
        }
        if (runner->parts == DUALEH_PART_QUEUE && only_waits(runner->machine.tx.policy)) {
            run_between_readings(runner, columns);
            return;
        }
    }
#endif
    run_any(runner, columns);
}
