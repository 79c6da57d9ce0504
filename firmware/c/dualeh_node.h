/* SPDX-License-Identifier: MIT */
/* The node's side of the protocol: a request in, a reply out, and no I/O. The files that
 * are named below are in serving/. */
#ifndef DUALEH_NODE_H
#define DUALEH_NODE_H

#include <stddef.h>

#include "dualeh_parts.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The numbers of firmware/serving/protocol.py. */
enum {
    DUALEH_VERSION = 2,
    DUALEH_FIRST_VERSION = 1,

    DUALEH_ERROR = 0,
    DUALEH_HELLO = 1,
    DUALEH_START = 2,
    DUALEH_LOAD = 3,
    DUALEH_READ = 4,
    DUALEH_RUN = 5,
    DUALEH_RUN_COMPACT = 6,

    DUALEH_FEATURE_COMPACT = 1,

    DUALEH_TX = 0,
    DUALEH_RX = 1,

    DUALEH_IN_HARVEST = 0,
    DUALEH_IN_WIRE = 1,
    DUALEH_IN_POWER = 2,
    DUALEH_IN_SLIP = 3,
    DUALEH_IN_COLD = 4,

    DUALEH_SLIP_AHEAD = 1,
    DUALEH_SLIP_BEHIND = 2,

    DUALEH_OUT_ENERGY = 64,
    DUALEH_OUT_LISTEN = 65,
    DUALEH_OUT_PIN = 66,
    DUALEH_OUT_ON = 67,

    DUALEH_BAD_MESSAGE = 1,
    DUALEH_UNSUPPORTED = 2,
    DUALEH_NOT_STARTED = 3,
    DUALEH_OUT_OF_RANGE = 4,
    DUALEH_WRONG_SLOT = 5,
    DUALEH_TOO_LONG = 6,
    DUALEH_POLICY_FAULT = 7,

    DUALEH_MAX_ITEMS = 15,
    DUALEH_MAX_OUTPUTS = 12,
    DUALEH_MAX_TAG = 127,
    DUALEH_MIN_FRAME = 64,
    DUALEH_REPLY_OVERHEAD = 3,
    DUALEH_COLUMN_OVERHEAD = 5
};

#define DUALEH_MAX_COMPACT_SLOTS 1048576

/* Results that never reach the wire; any other is an error code. */
enum { DUALEH_OK = 0, DUALEH_INCOMPLETE = 255 };

/* codec.c */

typedef struct {
    const uint8_t *bytes; /* into the request; NULL for an integer */
    uint32_t value;       /* the integer, or the number of bytes */
} dualeh_item;

typedef struct {
    dualeh_item items[DUALEH_MAX_ITEMS];
    uint8_t count;
    size_t size; /* bytes that the message took */
} dualeh_message;

/* Decode the first message in `data`, which may take at most `limit` bytes. */
uint8_t dualeh_decode(dualeh_message *message, const uint8_t *data, size_t size, size_t limit);

/* Each writes at `out` and returns the place after what it wrote. */
uint8_t *dualeh_encode_array(uint8_t *out, uint8_t count);
uint8_t *dualeh_encode_number(uint8_t *out, uint32_t value);
uint8_t *dualeh_encode_text(uint8_t *out, const char *text);
uint8_t *dualeh_encode_bin_header(uint8_t *out, size_t size);

/* Columns and registers travel as little-endian words. */
uint32_t dualeh_get_word(const uint8_t *in);
void dualeh_put_word(uint8_t *out, uint32_t value);

/* runner.c */

#define DUALEH_WORDS_BEFORE(type, field) (offsetof(type, field) / sizeof(uint32_t))

typedef struct {
    uint32_t slot;  /* the next to run, modulo 2^29 */
    uint32_t awake; /* whether the last slot ended with power */
    uint32_t slot_offset;  /* how far the node's own slot number is ahead of `slot` */
    uint32_t forgets_slot; /* whether its own number starts again after a power loss */
    union {
        uint32_t words[DUALEH_WORDS_BEFORE(dualeh_transmitter, policy)]; /* by register number */
        dualeh_transmitter tx;
        dualeh_receiver rx;
    } machine;
    union {
        uint32_t words[(sizeof(dualeh_queue) + sizeof(dualeh_air) + sizeof(dualeh_supply)) / 4];
        struct {
            dualeh_queue queue;
            dualeh_air air;
            dualeh_supply supply;
        } each;
    } part;
    uint8_t parts; /* those that the START named */
    uint8_t role;
    uint8_t version; /* of the protocol, as the last greeting agreed */
    const char *fault; /* how a user's policy broke the rules, to be followed by `fault_value` */
    uint32_t fault_value;
    void (*set_pin)(bool level);
} dualeh_runner;

/* The columns of one RUN. A column that is absent is NULL. */
typedef struct {
    size_t count;
    const uint8_t *harvest, *wire, *power, *slip;
    bool harvest_is_wide;
    uint8_t harvest_shift;
    uint8_t *energy, *listen, *pin;
    uint8_t watch_count;
    struct {
        const uint32_t *source;
        uint8_t *samples;
    } watches[DUALEH_MAX_OUTPUTS];
    /* Read only by a runner that has a supply */
    const uint8_t *cold;
    uint8_t *on;
} dualeh_columns;

void dualeh_runner_start(dualeh_runner *runner, uint8_t role, uint8_t policy); /* with no parts */
uint8_t dualeh_runner_register_count(const dualeh_runner *runner);
uint32_t *dualeh_runner_register(dualeh_runner *runner, uint8_t number);
void dualeh_runner_run(dualeh_runner *runner, const dualeh_columns *columns);

/* node.c */

typedef struct {
    const char *build; /* ASCII, under 32 characters */
    size_t max_frame;
    uint8_t roles;     /* a bit for each role, and for each policy, that the node announces. */
    uint16_t policies; /* dualeh_node_init sets them all; clear those that you leave out. */
    uint8_t *reply;
    size_t reply_size;
    uint8_t last_tag;
    bool started;
    dualeh_runner runner;
} dualeh_node;

/* `reply` is a buffer of `max_frame` bytes, at least DUALEH_MIN_FRAME, that the node keeps.
 * `set_pin`, unless NULL, is called with RX's pin level in every slot. */
void dualeh_node_init(dualeh_node *node, const char *build, uint8_t *reply, size_t max_frame,
                      void (*set_pin)(bool level));

/* Each leaves its answer in node->reply and returns the answer's size. */
size_t dualeh_node_handle(dualeh_node *node, const uint8_t *request, size_t size);
size_t dualeh_node_answer(dualeh_node *node, const dualeh_message *message);
size_t dualeh_node_reject(dualeh_node *node, uint8_t code);

#ifdef __cplusplus
}
#endif
#endif
