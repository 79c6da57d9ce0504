/* SPDX-License-Identifier: MIT */
/* A node on a serial line: frames with a CRC-32, and no I/O. docs/protocol.md draws the bytes. */
#ifndef DUALEH_SERIAL_H
#define DUALEH_SERIAL_H

#include "dualeh_node.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
    dualeh_node *node;
    uint8_t *request;
    void (*write_byte)(uint8_t byte);
    uint32_t crc; /* of the frame so far */
    size_t size;  /* of the frame so far, without its escapes; it stops once past the limit */
    bool escaped;
} dualeh_serial;

/* `request` is a buffer of node->max_frame bytes that `serial` keeps. `write_byte` may block. */
void dualeh_serial_init(dualeh_serial *serial, dualeh_node *node, uint8_t *request,
                        void (*write_byte)(uint8_t));

/* Take one byte from the line. If it ends a good frame, the node acts and answers before this
 * returns, so call it from the main loop and not from an interrupt. */
void dualeh_serial_receive(dualeh_serial *serial, uint8_t byte);

#ifdef __cplusplus
}
#endif
#endif
