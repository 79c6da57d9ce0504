/* SPDX-License-Identifier: MIT */
/* The node's side of the protocol. Every check comes before the first change, so a refused
 * request changes nothing. */
#include "../dualeh_node.h"
#include "../dualeh_policy.h"

#ifndef DUALEH_USER_SIGNATURE
#define DUALEH_USER_SIGNATURE 0
#endif

#ifdef DUALEH_NO_COMPACT
#define FEATURES (DUALEH_PARTS)
#else
#define FEATURES ((DUALEH_PARTS) | DUALEH_FEATURE_COMPACT)
#endif

enum { POLICIES_OF_PROTOCOL_1 = 0x3F };

#define REQUIRE(condition, code) \
    do {                         \
        if (!(condition))        \
            return (code);       \
    } while (0)

/* One request being answered. Handlers write their fields at `out`, after array, kind and tag. */
typedef struct {
    const dualeh_item *fields;
    uint8_t field_count;
    uint8_t *out;
    uint8_t reply_count;
} exchange;

/* `shape` has one letter an item: 'i' for an integer, 'b' for bytes. */
static bool starts_with(const dualeh_item *items, uint8_t count, const char *shape)
{
    for (uint8_t i = 0; shape[i]; i++)
        if (i >= count || (items[i].bytes != NULL) != (shape[i] == 'b'))
            return false;
    return true;
}

static bool has_two(const exchange *x, const char *shape)
{
    return x->field_count == 2 && starts_with(x->fields, 2, shape);
}

static uint8_t output_width(uint8_t column)
{
    return column >= DUALEH_OUT_LISTEN && column <= DUALEH_OUT_ON ? 1 : 4;
}

static bool reply_fits(const dualeh_node *node, uint32_t count, uint8_t columns, uint8_t width)
{
    uint32_t headers = DUALEH_REPLY_OVERHEAD + (uint32_t)DUALEH_COLUMN_OVERHEAD * columns;
    return headers + count * width <= node->max_frame;
}

/* Adds a bin to the reply and returns the place for its contents. */
static uint8_t *add_column(exchange *x, size_t size)
{
    uint8_t *contents = dualeh_encode_bin_header(x->out, size);
    x->out = contents + size;
    x->reply_count++;
    return contents;
}

static uint16_t policy_bits(const dualeh_node *node)
{
    return node->runner.version == 1 ? node->policies & POLICIES_OF_PROTOCOL_1 : node->policies;
}

static uint8_t hello(dualeh_node *node, exchange *x)
{
    /* A later version may add fields. */
    REQUIRE(starts_with(x->fields, x->field_count, "ii"), DUALEH_BAD_MESSAGE);
    uint32_t nonce = x->fields[1].value;
    REQUIRE(nonce < DUALEH_WORD, DUALEH_OUT_OF_RANGE);
    node->started = false;
    /* The first field stays 1, which is all that an older node reads. The third offers more. */
    bool offered = x->fields[0].value == 1 && starts_with(x->fields, x->field_count, "iii") &&
                   x->fields[2].value >= DUALEH_VERSION;
    node->runner.version = offered ? DUALEH_VERSION : DUALEH_FIRST_VERSION;
    x->out = dualeh_encode_number(x->out, node->runner.version);
    x->out = dualeh_encode_number(x->out, nonce);
    x->out = dualeh_encode_number(x->out, node->roles);
    x->out = dualeh_encode_number(x->out, policy_bits(node));
    x->out = dualeh_encode_number(x->out, (uint32_t)node->max_frame);
    x->out = dualeh_encode_text(x->out, node->build);
    x->reply_count = 6;
    if (offered) {
        x->out = dualeh_encode_number(x->out, FEATURES);
        x->out = dualeh_encode_number(x->out, DUALEH_USER_SIGNATURE);
        x->reply_count = 8;
    }
    return DUALEH_OK;
}

static uint8_t start(dualeh_node *node, exchange *x)
{
    bool names_parts = (DUALEH_PARTS) != 0 && node->runner.version > 1 && x->field_count == 3 &&
                       starts_with(x->fields, 3, "iii");
    REQUIRE(names_parts || has_two(x, "ii"), DUALEH_BAD_MESSAGE);
    uint32_t role = x->fields[0].value, policy = x->fields[1].value;
    uint32_t parts = names_parts ? x->fields[2].value : 0;
    REQUIRE(role <= DUALEH_RX && node->roles >> role & 1, DUALEH_UNSUPPORTED);
    REQUIRE(policy <= DUALEH_USER && policy_bits(node) >> policy & 1, DUALEH_UNSUPPORTED);
    REQUIRE((parts & (DUALEH_PARTS)) == parts, DUALEH_UNSUPPORTED);
    REQUIRE(role == DUALEH_TX || !(parts & DUALEH_PART_QUEUE), DUALEH_UNSUPPORTED);
    dualeh_runner_start(&node->runner, (uint8_t)role, (uint8_t)policy);
    node->runner.parts = (uint8_t)parts;
    node->started = true;
    return DUALEH_OK;
}

static uint8_t load(dualeh_runner *runner, exchange *x)
{
    REQUIRE(has_two(x, "ib") && x->fields[1].value % 4 == 0, DUALEH_BAD_MESSAGE);
    uint32_t first = x->fields[0].value, count = x->fields[1].value / 4;
    const uint8_t *data = x->fields[1].bytes;
    REQUIRE(first + count <= dualeh_runner_register_count(runner), DUALEH_OUT_OF_RANGE);
    for (uint8_t i = 0; i < count; i++)
        REQUIRE(dualeh_get_word(data + 4 * i) < DUALEH_WORD, DUALEH_OUT_OF_RANGE);
    for (uint8_t i = 0; i < count; i++)
        *dualeh_runner_register(runner, (uint8_t)(first + i)) = dualeh_get_word(data + 4 * i);
    return DUALEH_OK;
}

static uint8_t read_registers(dualeh_node *node, exchange *x)
{
    REQUIRE(has_two(x, "ii"), DUALEH_BAD_MESSAGE);
    uint32_t first = x->fields[0].value, count = x->fields[1].value;
    REQUIRE(first + count <= dualeh_runner_register_count(&node->runner), DUALEH_OUT_OF_RANGE);
    REQUIRE(reply_fits(node, count, 1, 4), DUALEH_TOO_LONG);
    uint8_t *data = add_column(x, (size_t)(4 * count));
    for (uint8_t i = 0; i < count; i++)
        dualeh_put_word(data + 4 * i, *dualeh_runner_register(&node->runner, (uint8_t)(first + i)));
    return DUALEH_OK;
}

/* The numbers from DUALEH_OUT_ENERGY up to twice that are left to the actions. */
static uint8_t register_of(uint8_t column)
{
    return column < DUALEH_OUT_ENERGY ? column : (uint8_t)(column - DUALEH_OUT_ENERGY);
}

static bool is_output(const dualeh_runner *runner, uint8_t number)
{
    bool is_tx = runner->role == DUALEH_TX;
    if (number < DUALEH_OUT_ENERGY || number >= 2 * DUALEH_OUT_ENERGY)
        return register_of(number) < dualeh_runner_register_count(runner);
    if (number == DUALEH_OUT_PIN)
        return !is_tx || runner->parts & DUALEH_PART_AIR;
    if (number == DUALEH_OUT_ON)
        return runner->parts & DUALEH_PART_SUPPLY;
    return number == (is_tx ? DUALEH_OUT_ENERGY : DUALEH_OUT_LISTEN);
}

static uint8_t bind_inputs(dualeh_columns *columns, const exchange *x, const dualeh_runner *runner)
{
    uint32_t count = (uint32_t)columns->count;
    columns->harvest = columns->wire = columns->power = columns->slip = columns->cold = NULL;
    columns->harvest_is_wide = false;
    for (uint8_t at = 4; at < x->field_count; at = (uint8_t)(at + 2)) {
        uint32_t number = x->fields[at].value;
        const dualeh_item *column = &x->fields[at + 1];
        bool wide = number == DUALEH_IN_HARVEST && column->value != count;
        if (number == DUALEH_IN_HARVEST) {
            columns->harvest = column->bytes;
            columns->harvest_is_wide = wide;
        } else if (number == DUALEH_IN_POWER) {
            columns->power = column->bytes;
        } else if (number == DUALEH_IN_COLD) {
            REQUIRE(runner->parts & DUALEH_PART_SUPPLY, DUALEH_UNSUPPORTED);
            columns->cold = column->bytes;
        } else if (number == DUALEH_IN_SLIP) {
            REQUIRE(runner->role == DUALEH_TX && runner->version > 1, DUALEH_UNSUPPORTED);
            columns->slip = column->bytes;
        } else {
            REQUIRE(number == DUALEH_IN_WIRE && runner->role == DUALEH_TX, DUALEH_UNSUPPORTED);
            columns->wire = column->bytes;
        }
        uint32_t size = number == DUALEH_IN_COLD ? 8 * count : wide ? 4 * count : count;
        REQUIRE(column->value == size, DUALEH_BAD_MESSAGE);
    }
    return DUALEH_OK;
}

static void bind_outputs(dualeh_columns *columns, exchange *x, dualeh_runner *runner)
{
    const dualeh_item *outputs = &x->fields[3];
    columns->energy = columns->listen = columns->pin = columns->on = NULL;
    columns->watch_count = 0;
    for (uint8_t i = 0; i < outputs->value; i++) {
        uint8_t number = outputs->bytes[i];
        uint8_t *column = add_column(x, columns->count * output_width(number));
        if (number == DUALEH_OUT_ENERGY) {
            columns->energy = column;
        } else if (number == DUALEH_OUT_LISTEN) {
            columns->listen = column;
        } else if (number == DUALEH_OUT_PIN) {
            columns->pin = column;
        } else if (number == DUALEH_OUT_ON) {
            columns->on = column;
        } else {
            columns->watches[columns->watch_count].source =
                dualeh_runner_register(runner, register_of(number));
            columns->watches[columns->watch_count++].samples = column;
        }
    }
}

static uint8_t run(dualeh_node *node, exchange *x)
{
    dualeh_runner *runner = &node->runner;
    REQUIRE(starts_with(x->fields, x->field_count, "iiib"), DUALEH_BAD_MESSAGE);
    for (uint8_t at = 4; at < x->field_count; at = (uint8_t)(at + 2))
        REQUIRE(starts_with(x->fields + at, (uint8_t)(x->field_count - at), "ib"),
                DUALEH_BAD_MESSAGE);
    uint32_t slot = x->fields[0].value, count = x->fields[1].value, shift = x->fields[2].value;
    const dualeh_item *outputs = &x->fields[3];
    REQUIRE(count >= 1 && count <= node->max_frame, DUALEH_OUT_OF_RANGE);
    REQUIRE(shift < DUALEH_WORD_BITS && outputs->value <= DUALEH_MAX_OUTPUTS, DUALEH_OUT_OF_RANGE);
    uint8_t width = 0;
    for (uint8_t i = 0; i < outputs->value; i++) {
        REQUIRE(is_output(runner, outputs->bytes[i]), DUALEH_UNSUPPORTED);
        for (uint8_t earlier = 0; earlier < i; earlier++)
            REQUIRE(outputs->bytes[earlier] != outputs->bytes[i], DUALEH_BAD_MESSAGE);
        width = (uint8_t)(width + output_width(outputs->bytes[i]));
    }

    dualeh_columns columns;
    columns.count = (size_t)count;
    columns.harvest_shift = (uint8_t)shift;
    uint8_t status = bind_inputs(&columns, x, runner);
    REQUIRE(status == DUALEH_OK, status);
    REQUIRE(reply_fits(node, count, (uint8_t)outputs->value, width), DUALEH_TOO_LONG);
    REQUIRE(slot == runner->slot, DUALEH_WRONG_SLOT);

    bind_outputs(&columns, x, runner);
    dualeh_runner_run(runner, &columns);
    return DUALEH_HAS_USER_POLICY && runner->fault ? DUALEH_POLICY_FAULT : DUALEH_OK;
}

#ifndef DUALEH_NO_COMPACT
#include "compact.c"
#endif

static uint8_t act(dualeh_node *node, uint32_t kind, exchange *x)
{
    if (kind == DUALEH_HELLO)
        return hello(node, x);
    if (kind == DUALEH_START)
        return start(node, x);
#ifndef DUALEH_NO_COMPACT
    if (kind == DUALEH_RUN_COMPACT) { /* a reset forgets the version too, and must show as one */
        REQUIRE(node->started, DUALEH_NOT_STARTED);
        return node->runner.version > 1 ? run_compact(node, x) : DUALEH_UNSUPPORTED;
    }
#endif
    REQUIRE(kind == DUALEH_LOAD || kind == DUALEH_READ || kind == DUALEH_RUN, DUALEH_UNSUPPORTED);
    REQUIRE(node->started, DUALEH_NOT_STARTED);
    if (kind == DUALEH_LOAD)
        return load(&node->runner, x);
    if (kind == DUALEH_READ)
        return read_registers(node, x);
    return run(node, x);
}

static size_t finish_reply(dualeh_node *node, uint8_t kind, uint8_t tag, const exchange *x)
{
    uint8_t *out = dualeh_encode_array(node->reply, (uint8_t)(2 + x->reply_count));
    out[0] = kind;
    out[1] = tag;
    node->last_tag = tag;
    node->reply_size = (size_t)(x->out - node->reply);
    return node->reply_size;
}

static size_t refuse(dualeh_node *node, uint8_t tag, uint8_t code)
{
    exchange x = {NULL, 0, node->reply + DUALEH_REPLY_OVERHEAD, 1};
    x.out = dualeh_encode_number(x.out, code);
    if (DUALEH_HAS_USER_POLICY && code == DUALEH_POLICY_FAULT) {
        node->started = false; /* it stopped in mid-run */
        x.out = dualeh_encode_number(x.out, node->runner.slot);
        x.out = dualeh_encode_text(x.out, node->runner.fault);
        x.out = dualeh_encode_number(x.out, node->runner.fault_value);
        x.reply_count = 4;
    }
    return finish_reply(node, DUALEH_ERROR, tag, &x);
}

void dualeh_node_init(dualeh_node *node, const char *build, uint8_t *reply, size_t max_frame,
                      void (*set_pin)(bool level))
{
    node->build = build;
    node->max_frame = max_frame;
    node->roles = 1 << DUALEH_TX | 1 << DUALEH_RX;
    node->policies = DUALEH_BUILT_POLICIES;
    node->reply = reply;
    node->reply_size = 0;
    node->last_tag = 0; /* no request carries tag 0 */
    node->started = false;
    node->runner.version = DUALEH_FIRST_VERSION;
    node->runner.set_pin = set_pin;
}

/* Answer bytes in which no tag could be found. */
size_t dualeh_node_reject(dualeh_node *node, uint8_t code)
{
    return refuse(node, 0, code);
}

size_t dualeh_node_answer(dualeh_node *node, const dualeh_message *message)
{
    const dualeh_item *items = message->items;
    if (!starts_with(items, message->count, "ii") || items[1].value < 1 ||
        items[1].value > DUALEH_MAX_TAG)
        return dualeh_node_reject(node, DUALEH_BAD_MESSAGE);
    uint32_t kind = items[0].value;
    uint8_t tag = (uint8_t)items[1].value;
    if (tag == node->last_tag && kind != DUALEH_HELLO) /* a repeat, which must not act twice */
        return node->reply_size;

    exchange x = {items + 2, (uint8_t)(message->count - 2),
                  node->reply + DUALEH_REPLY_OVERHEAD, 0};
    uint8_t status = act(node, kind, &x);
    if (status != DUALEH_OK)
        return refuse(node, tag, status);
    return finish_reply(node, (uint8_t)kind, tag, &x);
}

/* Answer one whole message, as a serial frame delivers it. */
size_t dualeh_node_handle(dualeh_node *node, const uint8_t *request, size_t size)
{
    dualeh_message message;
    uint8_t status = dualeh_decode(&message, request, size, node->max_frame);
    if (status == DUALEH_TOO_LONG)
        return dualeh_node_reject(node, DUALEH_TOO_LONG);
    if (status != DUALEH_OK || message.size != size)
        return dualeh_node_reject(node, DUALEH_BAD_MESSAGE);
    return dualeh_node_answer(node, &message);
}
