/* SPDX-License-Identifier: MIT */
/* RUN_COMPACT, which docs/protocol.md describes. It unpacks a few slots at a time into the
 * columns of a plain RUN, so it holds none of a slot's rules. node.c includes it, unless
 * DUALEH_NO_COMPACT is defined. */

#ifndef DUALEH_COMPACT_CHUNK
#define DUALEH_COMPACT_CHUNK 8 /* slots; it takes 10 bytes of stack for each */
#endif

enum { RUN_BYTES = 12, OWED_BYTES = 4 }; /* both twice that, for runs of two sizes */
enum { BURST_BYTES = 8, DONE_BYTES = 5 };

typedef struct {
    const uint8_t *run, *next;
    uint32_t left, owed, turn;
    bool two_sizes;
} harvest_runs;

typedef struct {
    uint8_t *out;
    uint32_t gap, last;
} burst_stream;

/* The bytes beyond whole pairs of runs, by long division, since small CPUs cannot divide. */
static uint32_t spare_bytes(const dualeh_item *runs)
{
    uint32_t rest = runs->value, step = 2 * RUN_BYTES;
    while (step <= rest / 2)
        step *= 2;
    for (; step >= 2 * RUN_BYTES; step /= 2)
        rest -= rest >= step ? step : 0;
    return rest;
}

static uint8_t sizes_in(const dualeh_item *runs)
{
    return spare_bytes(runs) == 2 * OWED_BYTES ? 2 : 1;
}

static bool runs_cover(const dualeh_item *runs, uint32_t count)
{
    uint32_t sizes = sizes_in(runs), spare = spare_bytes(runs);
    if (sizes == 1 && spare != OWED_BYTES && spare != OWED_BYTES + RUN_BYTES)
        return false;
    for (uint32_t at = sizes * OWED_BYTES; at < runs->value; at += sizes * RUN_BYTES) {
        uint32_t length = dualeh_get_word(runs->bytes + at);
        if (length == 0 || length > count)
            return false;
        count -= length;
    }
    return count == 0;
}

static void open_runs(harvest_runs *runs, const dualeh_item *coded)
{
    runs->two_sizes = sizes_in(coded) == 2;
    runs->owed = dualeh_get_word(coded->bytes);
    runs->turn = runs->two_sizes ? dualeh_get_word(coded->bytes + OWED_BYTES) : 0;
    runs->next = coded->bytes + sizes_in(coded) * OWED_BYTES;
}

static void unpack_runs(harvest_runs *runs, uint8_t *words, size_t count)
{
    while (count) {
        if (!runs->left) {
            runs->run = runs->next;
            runs->next += runs->two_sizes ? 2 * RUN_BYTES : RUN_BYTES;
            runs->left = dualeh_get_word(runs->run);
        }
        size_t length = runs->left < count ? (size_t)runs->left : count;
        const uint8_t *run = runs->run;
        uint32_t whole = dualeh_get_word(run + 4), fraction = dualeh_get_word(run + 8);
        uint32_t owed = runs->owed, turn = runs->turn;
        if (runs->two_sizes) {
            uint32_t other_whole = dualeh_get_word(run + 12), step = dualeh_get_word(run + 20);
            uint32_t other_fraction = dualeh_get_word(run + 16);
            for (size_t index = 0; index < length; index++) {
                turn += step;
                uint32_t part = turn < step ? other_fraction : fraction;
                owed += part;
                dualeh_put_word(words + 4 * index, (turn < step ? other_whole : whole) + (owed < part));
            }
        } else {
            for (size_t index = 0; index < length; index++) {
                owed += fraction;
                dualeh_put_word(words + 4 * index, whole + (owed < fraction));
            }
        }
        runs->owed = owed;
        runs->turn = turn;
        runs->left -= (uint32_t)length;
        words += 4 * length;
        count -= length;
    }
}

static uint8_t *put_varint(uint8_t *out, uint32_t value)
{
    for (; value >= 0x80; value >>= 7)
        *out++ = (uint8_t)(value | 0x80);
    *out++ = (uint8_t)value;
    return out;
}

static void pack_bursts(burst_stream *stream, const uint8_t *words, size_t count)
{
    for (size_t index = 0; index < count; index++) {
        uint32_t burst = dualeh_get_word(words + 4 * index), last = stream->last;
        if (!burst) {
            stream->gap++;
            continue;
        }
        stream->out = put_varint(stream->out, 2 * stream->gap + (burst != last));
        if (burst != last)
            stream->out = put_varint(stream->out, burst > last ? 2 * (burst - last) : 2 * (last - burst) - 1);
        stream->gap = 0;
        stream->last = burst;
    }
}

static void pack_bits(uint8_t *bits, size_t first, const uint8_t *flags, size_t count)
{
    for (size_t at = first; at < first + count; at++) {
        if (at % 8 == 0)
            bits[at / 8] = 0;
        if (flags[at - first])
            bits[at / 8] = (uint8_t)(bits[at / 8] | 1 << at % 8);
    }
}

static uint8_t check_compact(const dualeh_node *node, const exchange *x)
{
    REQUIRE(x->field_count == 7 && starts_with(x->fields, 7, "iiiibbb"), DUALEH_BAD_MESSAGE);
    uint32_t count = x->fields[1].value, packed = x->fields[3].value;
    uint32_t harvest = x->fields[4].value, wire = x->fields[6].value, bit_bytes = (count + 7) / 8;
    bool is_tx = node->runner.role == DUALEH_TX;
    REQUIRE(count >= 1 && bit_bytes <= node->max_frame, DUALEH_OUT_OF_RANGE);
    REQUIRE(count <= DUALEH_MAX_COMPACT_SLOTS && (size_t)count == count, DUALEH_OUT_OF_RANGE);
    REQUIRE(x->fields[2].value < DUALEH_WORD_BITS && packed <= 1, DUALEH_OUT_OF_RANGE);
    if (x->fields[5].value)
        REQUIRE(!harvest && runs_cover(&x->fields[5], count), DUALEH_BAD_MESSAGE);
    REQUIRE(!harvest || harvest == count || harvest == 4 * count, DUALEH_BAD_MESSAGE);
    REQUIRE(!wire || (is_tx && wire == (packed ? bit_bytes : count)), DUALEH_BAD_MESSAGE);
    uint32_t contents = is_tx ? (packed ? BURST_BYTES : 4 * count) : 2 * (packed ? bit_bytes : count);
    REQUIRE(reply_fits(node, contents + DONE_BYTES, is_tx ? 1 : 2, 1), DUALEH_TOO_LONG);
    REQUIRE(x->fields[0].value == node->runner.slot, DUALEH_WRONG_SLOT);
    return DUALEH_OK;
}

static uint8_t run_compact(dualeh_node *node, exchange *x)
{
    uint8_t status = check_compact(node, x);
    REQUIRE(status == DUALEH_OK, status);
    const dualeh_item *harvest = &x->fields[4], *coded = &x->fields[5], *wire = &x->fields[6];
    size_t count = (size_t)x->fields[1].value, done = 0;
    bool packed = x->fields[3].value, is_tx = node->runner.role == DUALEH_TX;

    /* The bursts' length is not known yet, so they start after the longest header. */
    uint8_t *first = x->out + DUALEH_COLUMN_OVERHEAD, *second = NULL;
    if (!is_tx) {
        first = add_column(x, packed ? (count + 7) / 8 : count);
        second = add_column(x, packed ? (count + 7) / 8 : count);
    } else if (!packed) {
        first = add_column(x, 4 * count);
    }
    burst_stream bursts = {first, 0, 0};
    harvest_runs runs;
    runs.run = runs.next = NULL;
    runs.left = runs.owed = runs.turn = 0;
    runs.two_sizes = false;
    if (coded->value)
        open_runs(&runs, coded);

    uint8_t amounts[4 * DUALEH_COMPACT_CHUNK], actions[4 * DUALEH_COMPACT_CHUNK];
    uint8_t levels[DUALEH_COMPACT_CHUNK];
    dualeh_columns columns;
    columns.power = columns.slip = columns.wire = columns.harvest = columns.cold = NULL;
    columns.energy = columns.listen = columns.pin = columns.on = NULL;
    columns.watch_count = 0;
    columns.harvest_shift = (uint8_t)x->fields[2].value;
    columns.harvest_is_wide = harvest->value != count;
    while (done < count && !node->runner.fault) {
        size_t size = count - done < DUALEH_COMPACT_CHUNK ? count - done : DUALEH_COMPACT_CHUNK;
        if (is_tx && packed) {
            size_t room = node->max_frame - DONE_BYTES - (size_t)(bursts.out - node->reply);
            size = size < room / BURST_BYTES ? size : room / BURST_BYTES;
            if (!size)
                break;
        }
        if (coded->value) {
            unpack_runs(&runs, amounts, size);
            columns.harvest = amounts;
        } else if (harvest->value) {
            columns.harvest = harvest->bytes + (columns.harvest_is_wide ? 4 * done : done);
        }
        if (wire->value) {
            columns.wire = packed ? levels : wire->bytes + done;
            for (size_t at = done; packed && at < done + size; at++)
                levels[at - done] = wire->bytes[at / 8] >> at % 8 & 1;
        }
        if (is_tx) {
            columns.energy = packed ? actions : first + 4 * done;
        } else {
            columns.listen = packed ? actions : first + done;
            columns.pin = packed ? levels : second + done;
        }
        columns.count = size;
        dualeh_runner_run(&node->runner, &columns);
        if (packed && is_tx && !node->runner.fault) {
            pack_bursts(&bursts, actions, size);
        } else if (packed && !node->runner.fault) {
            pack_bits(first, done, actions, size);
            pack_bits(second, done, levels, size);
        }
        done += size;
    }
    REQUIRE(!node->runner.fault, DUALEH_POLICY_FAULT);

    if (is_tx && packed) {
        size_t size = (size_t)(bursts.out - first);
        volatile uint8_t *column = add_column(x, size); /* volatile, or this calls memmove */
        for (size_t at = 0; at < size; at++)
            column[at] = first[at];
    }
    x->out = dualeh_encode_number(x->out, (uint32_t)done);
    x->reply_count++;
    return DUALEH_OK;
}
