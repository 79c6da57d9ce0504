/* SPDX-License-Identifier: MIT */
/* One stand-alone Uno on a bench, with a store of energy that its radio draws on.
 *
 * Arguments: the image; and, for a store on A0, its capacity and charge in counts, its millivolts
 * when empty and when full, the power of the voltage that its energy goes with, and the counts that
 * each flash of the LED costs besides what the chip has printed.
 *
 * A line of input or output is a time in cycles, a signal and its value. In: `power`, `d2` to `d4`,
 * and `harvest` in counts a cycle. Out: `radio` (D8), `led`, `wire`, at a flash's end `paid` and
 * `charge`, and at each reading of A0 whether the wire is `driven`. */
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
static unsigned levels = INPUTS, radio, led, wire = 1, printed;
static struct {
    double capacity, charge, empty_mv, full_mv, exponent, cost, harvest, settled_at;
} store;

static double now(void)
{
    return chip ? switched_on_at + (double)chip->cycle : input_time;
}

static void report(const char *signal, double value)
{
    printf("%.0f %s %.0f\n", now(), signal, value);
}

static void settle(void)
{
    store.charge += store.harvest * (now() - store.settled_at);
    store.settled_at = now();
    if (store.charge > store.capacity)
        store.charge = store.capacity;
}

static double energy_at(double millivolts)
{
    return store.exponent == 2 ? millivolts * millivolts : millivolts;
}

static void on_conversion(avr_irq_t *irq, uint32_t value, void *input)
{
    (void)irq, (void)value;
    avr_ioport_state_t port;
    avr_ioctl(chip, AVR_IOCTL_IOPORT_GETSTATE('D'), &port);
    report("driven", port.ddr >> 7 & 1);
    settle();
    double empty = energy_at(store.empty_mv), full = energy_at(store.full_mv);
    double energy = empty + (full - empty) * store.charge / store.capacity;
    uint32_t millivolts = 0;
    for (uint32_t bit = 1 << 12; bit; bit >>= 1)
        if (energy_at(millivolts | bit) <= energy)
            millivolts |= bit;
    avr_raise_irq(input, millivolts);
}

static void on_character(avr_irq_t *irq, uint32_t character, void *unused)
{
    (void)irq, (void)unused;
    if (character != '\n')
        printed = printed << 4 | (character <= '9' ? character - '0' : character - 'a' + 10);
}

static void on_radio(avr_irq_t *irq, uint32_t level, void *unused)
{
    (void)irq, (void)unused;
    if (level == radio)
        return;
    report("radio", radio = level);
    if (level || !store.capacity)
        return;
    settle();
    double due = store.cost + printed, paid = due < store.charge ? due : store.charge;
    store.charge -= paid;
    printed = 0;
    report("paid", paid);
    report("charge", store.charge);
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
    double *settings[] = {&store.capacity, &store.charge,   &store.empty_mv,
                          &store.full_mv,  &store.exponent, &store.cost};
    if (count != 2 && count != 8)
        return 2;
    for (int index = 2; index < count; index++)
        *settings[index - 2] = atof(arguments[index]);

    char signal[16];
    for (double value; scanf("%lf %15s %lf", &input_time, signal, &value) == 3;) {
        run_until_input();
        if (!strcmp(signal, "harvest")) {
            settle();
            store.harvest = value;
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
