/* SPDX-License-Identifier: MIT */
#define _GNU_SOURCE /* for the pty calls */
#include "simavr_uno.h"

#include <avr_uart.h>
#include <fcntl.h>
#include <poll.h>
#include <sim_gdb.h>
#include <sim_hex.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <termios.h>
#include <unistd.h>

#define CLOCK_HZ 16000000
#define LOOK_CYCLES (CLOCK_HZ / 200) /* between looks at the pty while the chip is busy */
#define QUIET_CYCLES (CLOCK_HZ / 5)  /* far longer than any request takes */
#define GDB_LOOK_MS 20

static int gdb_listener = -1, gdb_connection = -1;

static struct {
    int pty;
    avr_irq_t *uart;
    bool uart_has_room;
    uint8_t in[512], out[512];
    size_t in_size, in_at, out_size;
    avr_cycle_count_t last_traffic;
} line;

static void fail(const char *what)
{
    perror(what);
    exit(1);
}

/* simavr's own logger writes to standard output, which carries the pty's name. */
static void log_errors(avr_t *chip, const int level, const char *format, va_list arguments)
{
    (void)chip;
    if (level <= LOG_ERROR)
        vfprintf(stderr, format, arguments);
}

/* Time is virtual: a sleeping chip skips to its next event. */
static void skip_sleep(avr_t *chip, avr_cycle_count_t cycles)
{
    (void)chip, (void)cycles;
}

avr_t *uno_load(const char *hex_file)
{
    avr_global_logger_set(log_errors);
    avr_t *chip = avr_make_mcu_by_name("atmega328p");
    if (!chip || avr_init(chip))
        fail("simavr's atmega328p");
    chip->frequency = CLOCK_HZ;
    chip->sleep = skip_sleep;
    uint32_t no_echo_or_poll_sleep = 0;
    avr_ioctl(chip, AVR_IOCTL_UART_SET_FLAGS('0'), &no_echo_or_poll_sleep);

    ihex_chunk_p chunks = NULL;
    int count = read_ihex_chunks(hex_file, &chunks);
    if (count <= 0)
        fail(hex_file);
    for (int i = 0; i < count; i++)
        avr_loadcode(chip, chunks[i].data, chunks[i].size, chunks[i].baseaddr);
    chip->pc = chip->reset_pc = chunks[0].baseaddr; /* 0, or the start of a boot loader */
    return chip;
}

/* Like a USB adapter, the pty drops what nobody reads. */
static void flush_output(void)
{
    if (line.out_size && write(line.pty, line.out, line.out_size) < 0)
        perror("bytes from the chip were dropped");
    line.out_size = 0;
}

static void feed_uart(avr_t *chip)
{
    while (line.uart_has_room && line.in_at < line.in_size) {
        line.last_traffic = chip->cycle;
        avr_raise_irq(line.uart + UART_IRQ_INPUT, line.in[line.in_at++]);
    }
}

static void on_output(avr_irq_t *irq, uint32_t byte, void *chip)
{
    (void)irq;
    line.last_traffic = ((avr_t *)chip)->cycle;
    line.out[line.out_size++] = (uint8_t)byte;
    if (line.out_size == sizeof line.out)
        flush_output();
}

static void on_uart_full(avr_irq_t *irq, uint32_t full, void *chip)
{
    (void)irq, (void)chip;
    if (full)
        line.uart_has_room = false;
}

static void on_uart_empty(avr_irq_t *irq, uint32_t value, void *chip)
{
    (void)irq, (void)value;
    line.uart_has_room = true;
    feed_uart(chip);
}

static void open_pty(void)
{
    line.pty = posix_openpt(O_RDWR | O_NOCTTY);
    if (line.pty < 0 || grantpt(line.pty) || unlockpt(line.pty))
        fail("cannot make a pty");
    /* Held open for good, so that the pty survives a host that closes it and comes back. */
    int far_end = open(ptsname(line.pty), O_RDWR | O_NOCTTY);
    struct termios mode;
    if (far_end < 0 || tcgetattr(far_end, &mode))
        fail("cannot open the pty");
    cfmakeraw(&mode);
    tcsetattr(far_end, TCSANOW, &mode);
    fcntl(line.pty, F_SETFL, O_NONBLOCK);
    printf("%s\n", ptsname(line.pty));
    fflush(stdout);
}

void uno_listen_for_gdb(const char *path)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    snprintf(address.sun_path, sizeof address.sun_path, "%s", path);
    gdb_listener = socket(AF_UNIX, SOCK_STREAM, 0);
    if (gdb_listener < 0 || bind(gdb_listener, (struct sockaddr *)&address, sizeof address) ||
        listen(gdb_listener, 1))
        fail(path);
}

/* The number that the next file to be opened will get. simavr does not tell us its sockets'. */
static int next_file(void)
{
    int file = dup(STDIN_FILENO);
    close(file);
    return file;
}

/* Only while gdb is there, as simavr's server slows every instruction. That server would listen on
 * every interface, so our socket takes the place of its own before it has accepted anyone. */
static void start_gdb_server(avr_t *chip)
{
    int its_listener = next_file();
    int listening = 0;
    socklen_t size = sizeof listening;
    if (avr_gdb_init(chip) ||
        getsockopt(its_listener, SOL_SOCKET, SO_ACCEPTCONN, &listening, &size) || !listening ||
        dup2(gdb_listener, its_listener) < 0)
        fail("cannot start simavr's gdb server");
    chip->sleep = skip_sleep;
    gdb_connection = next_file();
    avr_gdb_processor(chip, 0);
}

static void notice_if_gdb_left(avr_t *chip)
{
    if (!chip->gdb || fcntl(gdb_connection, F_GETFD) >= 0)
        return;
    avr_deinit_gdb(chip);
    chip->gdb = NULL;
    chip->run = avr_callback_run_raw;
    chip->sleep = skip_sleep;
}

void uno_await_gdb(avr_t *chip)
{
    poll(&(struct pollfd){gdb_listener, POLLIN, 0}, 1, -1);
    start_gdb_server(chip);
}

void uno_obey_gdb(avr_t *chip)
{
    while (chip->state == cpu_Stopped)
        avr_gdb_processor(chip, 1000 * GDB_LOOK_MS);
    notice_if_gdb_left(chip);
}

/* Returns false once standard input has ended. */
static bool answer_monitor(avr_t *chip)
{
    char asked[64];
    if (read(STDIN_FILENO, asked, sizeof asked) <= 0)
        return false;
    printf("PC=%04x SP=%02x%02x\n", (unsigned)chip->pc, chip->data[R_SPH], chip->data[R_SPL]);
    fflush(stdout);
    return true;
}

/* Move bytes both ways, and attend to gdb. Returns false once standard input has ended. */
static bool look_at_pty(avr_t *chip, bool wait)
{
    flush_output();
    notice_if_gdb_left(chip);
    bool halted = chip->state == cpu_Stopped;
    bool takes_more = !halted && (wait || line.in_at == line.in_size);
    struct pollfd files[] = {
        {STDIN_FILENO, POLLIN, 0},
        {takes_more ? line.pty : -1, POLLIN, 0},
        {chip->gdb ? -1 : gdb_listener, POLLIN, 0},
    };
    if (chip->gdb && halted) {
        avr_gdb_processor(chip, 1000 * GDB_LOOK_MS);
        wait = false;
    }
    poll(files, 3, !wait ? 0 : chip->gdb ? GDB_LOOK_MS : -1);
    if (files[2].revents)
        start_gdb_server(chip);
    ssize_t size = files[1].revents ? read(line.pty, line.in, sizeof line.in) : 0;
    if (size > 0) {
        line.in_size = (size_t)size;
        line.in_at = 0;
        line.last_traffic = chip->cycle;
        feed_uart(chip);
    }
    return !files[0].revents || answer_monitor(chip);
}

void uno_serve(avr_t *chip, void (*watch)(avr_t *chip))
{
    line.uart = avr_io_getirq(chip, AVR_IOCTL_UART_GETIRQ('0'), 0);
    avr_irq_register_notify(line.uart + UART_IRQ_OUTPUT, on_output, chip);
    avr_irq_register_notify(line.uart + UART_IRQ_OUT_XOFF, on_uart_full, chip);
    avr_irq_register_notify(line.uart + UART_IRQ_OUT_XON, on_uart_empty, chip);
    open_pty();
    for (avr_cycle_count_t next_look = 0;;) {
        int state = chip->state == cpu_Stopped ? cpu_Stopped : avr_run(chip);
        if (state == cpu_Done || state == cpu_Crashed) {
            fprintf(stderr, "the chip stopped at address 0x%04x\n", (unsigned)chip->pc);
            exit(1);
        }
        if (watch)
            watch(chip);
        /* The clock stops for a chip that only a byte can wake, or that polls a silent line. */
        bool idle = state == cpu_Stopped || (state == cpu_Sleeping && !chip->cycle_timers.timer);
        if (idle || chip->cycle >= next_look) {
            if (!look_at_pty(chip, idle || chip->cycle - line.last_traffic > QUIET_CYCLES))
                return;
            next_look = chip->cycle + LOOK_CYCLES;
        }
    }
}
