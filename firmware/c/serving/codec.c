/* SPDX-License-Identifier: MIT */
/* The part of msgpack that nodes use: one flat array of unsigned integers and byte strings. */
#include "../dualeh_node.h"

enum { FIXARRAY = 0x90, FIXSTR = 0xA0, BIN8 = 0xC4, UINT8 = 0xCC };

typedef struct {
    const uint8_t *data;
    size_t size, limit, at;
} decoder;

static uint8_t take(decoder *in, uint32_t count, const uint8_t **bytes)
{
    if (count > in->limit - in->at)
        return DUALEH_TOO_LONG;
    if (count > in->size - in->at)
        return DUALEH_INCOMPLETE;
    *bytes = in->data + in->at;
    in->at += (size_t)count;
    return DUALEH_OK;
}

static uint8_t number(decoder *in, uint8_t width, uint32_t *value)
{
    const uint8_t *bytes;
    uint8_t status = take(in, width, &bytes);
    if (status != DUALEH_OK)
        return status;
    uint32_t sum = 0;
    for (uint8_t i = 0; i < width; i++)
        sum = sum << 8 | bytes[i];
    *value = sum < DUALEH_WORD ? sum : DUALEH_WORD; /* clamped, so that no later sum wraps */
    return DUALEH_OK;
}

static uint8_t item(decoder *in, dualeh_item *out)
{
    const uint8_t *head;
    uint8_t status = take(in, 1, &head);
    if (status != DUALEH_OK)
        return status;
    out->bytes = NULL;
    out->value = *head;
    if (*head < 0x80)
        return DUALEH_OK;
    if (*head >= UINT8 && *head <= UINT8 + 2)
        return number(in, (uint8_t)(1 << (*head - UINT8)), &out->value);
    if (*head >= BIN8 && *head <= BIN8 + 2) {
        status = number(in, (uint8_t)(1 << (*head - BIN8)), &out->value);
        return status != DUALEH_OK ? status : take(in, out->value, &out->bytes);
    }
    return DUALEH_BAD_MESSAGE;
}

uint8_t dualeh_decode(dualeh_message *message, const uint8_t *data, size_t size, size_t limit)
{
    decoder in = {data, size, limit, 0};
    const uint8_t *head;
    uint8_t status = take(&in, 1, &head);
    if (status != DUALEH_OK)
        return status;
    if ((*head & 0xF0) != FIXARRAY)
        return DUALEH_BAD_MESSAGE;
    message->count = *head & 0x0F;
    for (uint8_t i = 0; i < message->count && status == DUALEH_OK; i++)
        status = item(&in, &message->items[i]);
    message->size = in.at;
    return status;
}

static uint8_t *sized_number(uint8_t *out, uint8_t first_head, uint32_t value)
{
    uint8_t size = value < 0x100 ? 0 : value < UINT32_C(0x10000) ? 1 : 2;
    *out++ = (uint8_t)(first_head + size);
    for (uint8_t left = (uint8_t)(1 << size); left > 0; left--)
        *out++ = (uint8_t)(value >> (8 * (left - 1)));
    return out;
}

uint8_t *dualeh_encode_array(uint8_t *out, uint8_t count)
{
    *out = (uint8_t)(FIXARRAY | count);
    return out + 1;
}

uint8_t *dualeh_encode_number(uint8_t *out, uint32_t value)
{
    if (value >= 0x80)
        return sized_number(out, UINT8, value);
    *out = (uint8_t)value;
    return out + 1;
}

uint8_t *dualeh_encode_text(uint8_t *out, const char *text)
{
    uint8_t size = 0;
    for (; size < 31 && text[size]; size++)
        out[1 + size] = (uint8_t)text[size];
    *out = (uint8_t)(FIXSTR | size);
    return out + 1 + size;
}

uint8_t *dualeh_encode_bin_header(uint8_t *out, size_t size)
{
    return sized_number(out, BIN8, (uint32_t)size);
}

uint32_t dualeh_get_word(const uint8_t *in)
{
    return in[0] | (uint32_t)in[1] << 8 | (uint32_t)in[2] << 16 | (uint32_t)in[3] << 24;
}

void dualeh_put_word(uint8_t *out, uint32_t value)
{
    out[0] = (uint8_t)value;
    out[1] = (uint8_t)(value >> 8);
    out[2] = (uint8_t)(value >> 16);
    out[3] = (uint8_t)(value >> 24);
}
