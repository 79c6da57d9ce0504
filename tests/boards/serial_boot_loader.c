/* SPDX-License-Identifier: MIT */
/* An AVR in simavr behind a pty, which is reset into its boot loader whenever the pty is opened,
 * and at each byte on standard input.
 * Usage: CHIP LOADER_ADDRESS LOADER.bin SKETCH.bin
 *
 * While the chip is in its boot loader, a silence of a second or more lasts as many cycles as the
 * wall clock says, however slowly the emulator runs. A shorter one is cut short. */
#define _GNU_SOURCE
#include <avr_uart.h>
#include <fcntl.h>
#include <poll.h>
#include <sim_avr.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/inotify.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>

#define CLOCK_HZ 16000000
#define BYTE_CYCLES (CLOCK_HZ / 11000) /* a little over a byte's time at 115200 baud */
#define QUIET_CYCLES (CLOCK_HZ / 20)   /* after which the clock stops until the host writes */

static avr_t *chip;
static int pty;
static avr_cycle_count_t now, last_traffic, last_in_loader; /* simavr's own count may restart */
static avr_cycle_count_t silent_since;
static double silent_since_s;

static void require(bool condition, const char *what)
{
    if (!condition) {
        perror(what);
        exit(1);
    }
}

static double wall_s(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

static void load(const char *name, unsigned long address)
{
    FILE *file = fopen(name, "rb");
    require(file && fread(chip->flash + address, 1, chip->flashend + 1 - address, file), name);
    fclose(file);
}

static void on_output(avr_irq_t *irq, uint32_t value, void *unused)
{
    (void)irq, (void)unused;
    uint8_t byte = (uint8_t)value;
    require(write(pty, &byte, 1) == 1, "write");
    last_traffic = now;
}

static void skip_sleep(avr_t *sleeper, avr_cycle_count_t cycles)
{
    (void)sleeper, (void)cycles;
}

static void run_until(avr_cycle_count_t end)
{
    uint32_t no_echo_or_poll_sleep = 0;
    avr_ioctl(chip, AVR_IOCTL_UART_SET_FLAGS('0'), &no_echo_or_poll_sleep);
    while (now < end) {
        avr_cycle_count_t before = chip->cycle;
        int state = avr_run(chip);
        require(state == cpu_Running || state == cpu_Sleeping, "the chip stopped");
        now += chip->cycle > before ? chip->cycle - before : 1;
        if (chip->pc >= chip->reset_pc)
            last_in_loader = now;
    }
}

static void begin_silence(void)
{
    silent_since = now;
    silent_since_s = wall_s();
}

static bool booting(void)
{
    return now - last_in_loader < QUIET_CYCLES;
}

static bool behind_the_wall_clock(double wall)
{
    double silent_s = wall - silent_since_s;
    return booting() && silent_s >= 1 && (double)(now - silent_since) < silent_s * CLOCK_HZ;
}

static void reset(void)
{
    avr_reset(chip);
    avr_regbit_set(chip, chip->reset_flags.extrf);
    last_in_loader = now;
    begin_silence();
    fputs("reset\n", stderr);
}

static int open_pty(void)
{
    pty = posix_openpt(O_RDWR | O_NOCTTY);
    require(pty >= 0 && !grantpt(pty) && !unlockpt(pty), "pty");
    int held = open(ptsname(pty), O_RDWR | O_NOCTTY), openings = inotify_init();
    struct termios mode;
    require(!tcgetattr(held, &mode), "pty");
    cfmakeraw(&mode);
    tcsetattr(held, TCSANOW, &mode);
    require(inotify_add_watch(openings, ptsname(pty), IN_OPEN) >= 0, "inotify");
    printf("%s\n", ptsname(pty));
    fflush(stdout);
    return openings;
}

int main(int count, char **arguments)
{
    require(count == 5 && (chip = avr_make_mcu_by_name(arguments[1])) && !avr_init(chip), "usage");
    chip->frequency = CLOCK_HZ;
    chip->sleep = skip_sleep;
    chip->reset_pc = (avr_flashaddr_t)strtoul(arguments[2], NULL, 0);
    load(arguments[3], chip->reset_pc);
    load(arguments[4], 0);
    avr_irq_t *uart = avr_io_getirq(chip, AVR_IOCTL_UART_GETIRQ('0'), 0);
    avr_irq_register_notify(uart + UART_IRQ_OUTPUT, on_output, NULL);
    int openings = open_pty();

    begin_silence();
    for (;;) {
        struct pollfd files[] = {{0, POLLIN, 0}, {openings, POLLIN, 0}, {pty, POLLIN, 0}};
        bool busy = now - last_traffic < QUIET_CYCLES || behind_the_wall_clock(wall_s());
        poll(files, 3, busy ? 0 : booting() ? 20 : -1);
        uint8_t bytes[4096];
        if (files[0].revents || files[1].revents) {
            if (read(files[0].revents ? 0 : openings, bytes, sizeof bytes) <= 0)
                return 0;
            reset();
        } else if (files[2].revents) {
            ssize_t size = read(pty, bytes, sizeof bytes);
            for (double came = wall_s(); behind_the_wall_clock(came);)
                run_until(now + BYTE_CYCLES);
            for (ssize_t i = 0; i < size; i++) {
                avr_raise_irq(uart + UART_IRQ_INPUT, bytes[i]);
                run_until(now + BYTE_CYCLES);
            }
            last_traffic = now;
            begin_silence();
        } else if (busy) {
            run_until(now + 4 * BYTE_CYCLES);
        }
    }
}
