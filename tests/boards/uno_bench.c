/* SPDX-License-Identifier: MIT */
/* What a released stand-alone Uno has beyond a chip's pins: a button, pulses, an LED and a UART.
 *
 * A line of input or output is a time in cycles, a signal and its value. In: `power`, `d2` to `d4`,
 * and `a0` in millivolts. Out: `radio` (D8), `led`, `wire`, each line that is `printed`, and at each
 * reading of A0 whether the wire is `driven`. */
#include <avr_adc.h>
#include <avr_ioport.h>
#include <avr_uart.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "simavr_uno.h"

enum { SUPPLY_MV = 5000, INPUTS = 0x1c };

static avr_t *chip; /* NULL while it is switched off */
static double input_time, switched_on_at;
static unsigned levels = INPUTS, radio, led, wire = 1, printed, millivolts;

static double now(void)
{
    return chip ? switched_on_at + (double)chip->cycle : input_time;
}

static void report(const char *signal, double value)
{
    printf("%.0f %s %.0f\n", now(), signal, value);
}

static void on_conversion(avr_irq_t *irq, uint32_t value, void *input)
{
    (void)irq, (void)value;
    avr_ioport_state_t port;
    avr_ioctl(chip, AVR_IOCTL_IOPORT_GETSTATE('D'), &port);
    report("driven", port.ddr >> 7 & 1);
    avr_raise_irq(input, millivolts);
}

static void on_character(avr_irq_t *irq, uint32_t character, void *unused)
{
    (void)irq, (void)unused;
    if (character == '\n')
        report("printed", printed);
    else
        printed = printed << 4 | (character <= '9' ? character - '0' : character - 'a' + 10);
}

static void on_radio(avr_irq_t *irq, uint32_t level, void *unused)
{
    (void)irq, (void)unused;
    if (level != radio)
        report("radio", radio = level);
}

static void on_led(avr_irq_t *irq, uint32_t level, void *unused)
{
    (void)irq, (void)unused;
    if (level != led)
        report("led", led = level);
}

static void on_wire(avr_irq_t *irq, uint32_t level, void *unused)
{
    (void)irq, (void)unused;
    if (level != wire)
        report("wire", wire = level);
}

static avr_irq_t *pin(char port, int number)
{
    return avr_io_getirq(chip, (uint32_t)AVR_IOCTL_IOPORT_GETIRQ(port), number);
}

/* As external levels, or simavr would let the chip's pull-ups win. */
static void drive_inputs(void)
{
    avr_ioport_external_t external = {'D', INPUTS, levels & INPUTS};
    avr_ioctl(chip, AVR_IOCTL_IOPORT_SET_EXTERNAL('D'), &external);
    for (int number = 2; number <= 4; number++)
        avr_raise_irq(pin('D', number), levels >> number & 1);
}

static void switch_on(const char *image)
{
    switched_on_at = input_time;
    chip = uno_load(image);
    chip->avcc = SUPPLY_MV;
    avr_irq_t *adc = avr_io_getirq(chip, AVR_IOCTL_ADC_GETIRQ, 0);
    avr_irq_t *uart = avr_io_getirq(chip, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_OUTPUT);
    avr_irq_register_notify(adc + ADC_IRQ_OUT_TRIGGER, on_conversion, adc + ADC_IRQ_ADC0);
    avr_irq_register_notify(uart, on_character, NULL);
    avr_irq_register_notify(pin('B', 0), on_radio, NULL);
    avr_irq_register_notify(pin('B', 5), on_led, NULL);
    avr_irq_register_notify(pin('D', 7), on_wire, NULL);
}

static void switch_off(void)
{
    on_radio(NULL, 0, NULL);
    on_led(NULL, 0, NULL);
    on_wire(NULL, 1, NULL); /* the other board pulls it up */
    avr_terminate(chip);
    chip = NULL;
}

/* Keeps a sleeping chip from skipping past the next input. */
static avr_cycle_count_t alarm_clock(avr_t *unused, avr_cycle_count_t when, void *nothing)
{
    (void)unused, (void)nothing;
    return now() < input_time + 2 ? when + 2 : 0;
}

static void run_until_input(void)
{
    if (!chip || now() >= input_time)
        return;
    avr_cycle_timer_register(chip, (avr_cycle_count_t)(input_time - now()), alarm_clock, NULL);
    while (now() < input_time)
        if (avr_run(chip) >= cpu_Done)
            exit(1);
}

int main(int count, char **arguments)
{
    if (count != 2)
        return 2;

    char signal[16];
    for (double value; scanf("%lf %15s %lf", &input_time, signal, &value) == 3;) {
        run_until_input();
        if (!strcmp(signal, "a0")) {
            millivolts = (unsigned)value;
        } else if (strcmp(signal, "power")) {
            unsigned mask = 1U << (signal[1] - '0');
            levels = value ? levels | mask : levels & ~mask;
        } else if (value) {
            switch_on(arguments[1]);
        } else {
            switch_off();
        }
        if (chip)
            drive_inputs();
    }
    return 0;
}
