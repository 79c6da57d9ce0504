/* SPDX-License-Identifier: MIT */
/* The frames of firmware/serving/framing.py, a byte at a time. */
#include "../dualeh_serial.h"

enum {
    FRAME_FLAG = 0x7E,
    FRAME_ESCAPE = 0x7D,
    FRAME_ESCAPE_BIT = 0x20,
    FRAME_CRC_BYTES = 4,
    FRAME_PING = 0x80,
    FRAME_PONG = 0xC0,
    FRAME_PING_NUMBERS = 0x40
};

#define CRC32_START UINT32_C(0xFFFFFFFF)
#define CRC32_POLYNOMIAL UINT32_C(0xEDB88320)
#define CRC32_RESIDUE UINT32_C(0xDEBB20E3) /* what any message followed by its own CRC leaves */

/* Bit by bit, since an AVR would copy a table into its RAM. */
static uint32_t crc32_add(uint32_t crc, uint8_t byte)
{
    crc ^= byte;
    for (uint8_t bit = 0; bit < 8; bit++)
        crc = crc & 1 ? (crc >> 1) ^ CRC32_POLYNOMIAL : crc >> 1;
    return crc;
}

static void write_escaped(const dualeh_serial *serial, uint8_t byte)
{
    if (byte == FRAME_FLAG || byte == FRAME_ESCAPE || byte == 0x03 || byte == 0x11 ||
        byte == 0x13) {
        serial->write_byte(FRAME_ESCAPE);
        byte ^= FRAME_ESCAPE_BIT;
    }
    serial->write_byte(byte);
}

static void write_frame(const dualeh_serial *serial, const uint8_t *message, size_t size)
{
    uint32_t crc = CRC32_START;
    serial->write_byte(FRAME_FLAG);
    for (size_t i = 0; i < size; i++) {
        write_escaped(serial, message[i]);
        crc = crc32_add(crc, message[i]);
    }
    for (uint8_t i = 0; i < FRAME_CRC_BYTES; i++, crc >>= 8)
        write_escaped(serial, (uint8_t)~crc);
    serial->write_byte(FRAME_FLAG);
}

static void answer_frame(const dualeh_serial *serial)
{
    dualeh_node *node = serial->node;
    size_t size = serial->size;
    if (size == 1 && (serial->request[0] & FRAME_PONG) == FRAME_PING) {
        serial->write_byte(FRAME_FLAG);
        serial->write_byte((uint8_t)(serial->request[0] + FRAME_PING_NUMBERS));
        serial->write_byte(FRAME_FLAG);
    } else if (size > FRAME_CRC_BYTES && size - FRAME_CRC_BYTES <= node->max_frame &&
               serial->crc == CRC32_RESIDUE) {
        size = dualeh_node_handle(node, serial->request, size - FRAME_CRC_BYTES);
        write_frame(serial, node->reply, size);
    }
}

static void begin_frame(dualeh_serial *serial)
{
    serial->crc = CRC32_START;
    serial->size = 0;
    serial->escaped = false;
}

void dualeh_serial_init(dualeh_serial *serial, dualeh_node *node, uint8_t *request,
                        void (*write_byte)(uint8_t))
{
    serial->node = node;
    serial->request = request;
    serial->write_byte = write_byte;
    begin_frame(serial);
}

void dualeh_serial_receive(dualeh_serial *serial, uint8_t byte)
{
    if (byte == FRAME_FLAG) {
        answer_frame(serial);
        begin_frame(serial);
    } else if (byte == FRAME_ESCAPE) {
        serial->escaped = true;
    } else if (serial->size <= serial->node->max_frame + FRAME_CRC_BYTES) {
        if (serial->escaped)
            byte ^= FRAME_ESCAPE_BIT;
        serial->escaped = false;
        if (serial->size < serial->node->max_frame) /* the CRC need not fit */
            serial->request[serial->size] = byte;
        serial->size++;
        serial->crc = crc32_add(serial->crc, byte);
    }
}
