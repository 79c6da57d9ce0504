/* SPDX-License-Identifier: MIT */
/* An Arduino Uno in simavr. */
#ifndef SIMAVR_UNO_H
#define SIMAVR_UNO_H

#include <sim_avr.h>
#include <stddef.h>

/* A chip just out of reset, with an Intel HEX file in its flash. Exits if it cannot be read. */
avr_t *uno_load(const char *hex_file);

/* Let gdb connect to this Unix socket while uno_serve runs. That halts the chip. */
void uno_listen_for_gdb(const char *path);

/* Without uno_serve: wait for gdb to connect, and before each instruction for it to let go. */
void uno_await_gdb(avr_t *chip);
void uno_obey_gdb(avr_t *chip);

/* Join the chip's UART to a new pty, print the pty's name, and run until standard input ends.
 * Any input there is answered with the program counter.
 * `watch`, unless NULL, is called after every instruction. */
void uno_serve(avr_t *chip, void (*watch)(avr_t *chip));

#endif
