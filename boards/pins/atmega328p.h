/* SPDX-License-Identifier: MIT */
/* simavr's ATmega328P, with those rules of the datasheet that simavr forgives and energy needs. */
#ifndef ATMEGA328P_H
#define ATMEGA328P_H

#include <avr_adc.h>
#include <avr_extint.h>
#include <avr_ioport.h>
#include <avr_timer.h>
#include <string.h>

#include "simavr_uno.h"
#include "store.h"

enum { PINB = 0x23, DDRB, PORTB, EIMSK = 0x3d, SMCR = 0x53, MCUSR, CLKPR = 0x61, PCMSK0 = 0x6b };
enum { ADCSRA = 0x7a, ADMUX = 0x7c, TCCR2A = 0xb0, ASSR = 0xb6, RAM = 0x100 };
enum { SE = 1, PORF = 1, WDRF = 8, ADEN = 0x80, ADSC = 0x40, AS2 = 0x20, UPDATE_BUSY = 0x1f };
enum { IDLE, NOISE_REDUCTION, POWER_DOWN, POWER_SAVE, STANDBY = 6, RUNNING = 8 };
enum { INTERNAL_MV = 1100, CRYSTAL_HZ = 32768, TIMER_2_REGISTERS = 5 };

static avr_t *chip;
static avr_timer_t *timers[3];
static bool wire_level = true;

static int mode(void)
{
    return chip->state == cpu_Sleeping ? chip->data[SMCR] >> 1 & 7 : RUNNING;
}

static bool is_deep(int in_mode)
{
    return in_mode > NOISE_REDUCTION && in_mode != RUNNING;
}

/* The registers of ports B, C and D that are like this one of port B, with a bit for each pin. */
static int64_t of_all_ports(int first)
{
    return chip->data[first] | chip->data[first + 3] << 8 | chip->data[first + 6] << 16;
}

static avr_irq_t *wire_port(void)
{
    char name = (char)('B' + (int)given.wire_pin / 8);
    return avr_io_getirq(chip, (uint32_t)AVR_IOCTL_IOPORT_GETIRQ(name), 0);
}

/* As an external level, or simavr would let the chip's pull-up win. */
static void drive_wire(bool level)
{
    unsigned port = (unsigned)given.wire_pin / 8, bit = (unsigned)given.wire_pin % 8;
    avr_ioport_external_t external = {'B' + port, 1U << bit, (unsigned)level << bit};
    avr_ioctl(chip, AVR_IOCTL_IOPORT_SET_EXTERNAL('B' + port), &external);
    avr_raise_irq(wire_port() + bit, wire_level = level);
    chip->data[PINB + 3 * port] |= (uint8_t)(level << bit); /* which a reset has cleared */
    tally[READ_WIRE] |= chip->data[EIMSK] | chip->data[PCMSK0 + port];
}

static void on_wire_read(avr_irq_t *irq, uint32_t levels, void *unused)
{
    (void)irq, (void)levels, (void)unused;
    tally[READ_WIRE] = 1;
}

/* simavr scales by 1023, not 1024, so it gets the millivolts that give the real chip's code. */
static void on_conversion(avr_irq_t *irq, uint32_t unused, void *adc)
{
    (void)irq, (void)unused;
    int channel = chip->data[ADMUX] & 15;
    tally[CHANNELS] |= 1 << channel;
    if (channel != given.store_pin)
        return;
    double reference = chip->data[ADMUX] >> 6 == 3 ? INTERNAL_MV : given.supply_mv;
    double code = floor(1024 * millivolts_at_pin(reference) / reference);
    tally[CLIPPED] += code > 1024;
    avr_raise_irq((avr_irq_t *)adc + channel, (uint32_t)ceil(fmin(code, 1023) * reference / 1023));
}

/* On its crystal, timer 2 takes up to two of its cycles to accept a write, and ASSR says so. */
static struct slow_register {
    avr_io_write_t write;
    void *timer;
    uint8_t busy_bit;
} slow_registers[TIMER_2_REGISTERS];

static avr_cycle_count_t on_accepted(avr_t *unused, avr_cycle_count_t when, void *slow)
{
    (void)unused, (void)when;
    chip->data[ASSR] &= (uint8_t)~((struct slow_register *)slow)->busy_bit;
    return 0;
}

static void on_timer_2_write(avr_t *unused, avr_io_addr_t address, uint8_t value, void *which)
{
    (void)unused;
    struct slow_register *slow = which;
    slow->write(chip, address, value, slow->timer);
    if (chip->data[ASSR] & AS2) {
        chip->data[ASSR] |= slow->busy_bit;
        avr_cycle_timer_register(chip, 2 * chip->frequency / CRYSTAL_HZ, on_accepted, slow);
    }
}

/* simavr skips to its next event, but the bench may have an earlier one. */
static void take_back_sleep(avr_t *unused, avr_cycle_count_t cycles)
{
    (void)unused;
    chip->cycle -= cycles + 1;
}

static void fall_asleep(void)
{
    chip->state = chip->data[SMCR] & SE ? cpu_Sleeping : cpu_Running;
    if (mode() == NOISE_REDUCTION && (chip->data[ADCSRA] & (ADEN | ADSC)) == ADEN) {
        int io = AVR_DATA_TO_IO(ADCSRA); /* this mode starts a conversion */
        chip->io[io].w.c(chip, ADCSRA, chip->data[ADCSRA] | ADSC, chip->io[io].w.param);
    }
    if (is_deep(mode())) {
        tally[SLEPT_WITH_ADC] += chip->data[ADCSRA] >> 7;
        tally[SLEPT_TOO_SOON] += (chip->data[ASSR] & UPDATE_BUSY) != 0;
    }
}

static bool is_stopped(const void *part)
{
    if (part == timers[2])
        return mode() == POWER_DOWN || mode() == STANDBY;
    return (part == timers[0] || part == timers[1]) && mode() != IDLE;
}

/* Or until something may wake it. What this mode stops is put off for as long. */
static void sleep_until(avr_cycle_count_t end)
{
    avr_cycle_timer_slot_t stopped[MAX_CYCLE_TIMERS];
    int count = 0;
    for (avr_cycle_timer_slot_t *due = chip->cycle_timers.timer; due; due = due->next) {
        if (is_stopped(due->param))
            stopped[count++] = *due;
        else if (due->when < end)
            end = due->when;
    }
    avr_cycle_count_t began = chip->cycle;
    chip->cycle = end > began ? end : began;
    for (avr_cycle_timer_slot_t *due = stopped; due < stopped + count; due++)
        avr_cycle_timer_register(chip, due->when - began, due->timer, due->param);
    for (int number = 0; number < 3; number++)
        timers[number]->tov_base += is_stopped(timers[number]) ? chip->cycle - began : 0;
    avr_run_t usual = chip->run;
    avr_cycle_timer_process(chip);
    if (chip->run != usual) /* the watchdog has put a reset in the next instruction's place */
        chip->state = cpu_Running;
    avr_service_interrupts(chip);
}

/* Until it sleeps, changes a port or is back at its reset vector. */
static void run_until(avr_cycle_count_t end)
{
    const uint8_t *ports = chip->data + DDRB;
    uint8_t before[8];
    memcpy(before, ports, sizeof before);
    do {
        if (chip->gdb)
            uno_obey_gdb(chip);
        chip->sleep = take_back_sleep;
        avr_run(chip);
    } while (chip->state == cpu_Running && chip->cycle < end && chip->pc &&
             !memcmp(before, ports, sizeof before));
    if (chip->state == cpu_Sleeping || chip->state == cpu_Done) /* with interrupts on, or off */
        fall_asleep();
}

static void after_reset(void)
{
    /* simavr would look at a low INT pin in every cycle, even with that interrupt off. */
    avr_extint_set_strict_lvl_trig(chip, 0, 0);
    avr_extint_set_strict_lvl_trig(chip, 1, 0);
    if (given.is_tx)
        drive_wire(wire_level);
}

static void power_on_reset(void)
{
    avr_reset(chip);
    memset(chip->data + RAM, 0, chip->ramend + 1U - RAM);
    chip->data[MCUSR] = PORF;
    after_reset();
}

static void load_chip(const char *hex_file)
{
    chip = uno_load(hex_file);
    chip->frequency = (uint32_t)given.clock_hz;
    chip->vcc = chip->avcc = chip->aref = (uint32_t)given.supply_mv;
    for (avr_io_t *part = chip->io_port; part; part = part->next)
        if (!strcmp(part->kind, "timer"))
            timers[((avr_timer_t *)part)->name - '0'] = (avr_timer_t *)part;
    static const uint8_t BUSY_BITS[] = {2, 1, 16, 8, 4}; /* of TCCR2A and the four after it */
    for (int at = 0; at < TIMER_2_REGISTERS; at++) {
        __auto_type hook = &chip->io[AVR_DATA_TO_IO(TCCR2A + at)].w;
        slow_registers[at] = (struct slow_register){hook->c, hook->param, BUSY_BITS[at]};
        hook->c = on_timer_2_write;
        hook->param = &slow_registers[at];
    }
    avr_irq_t *adc = avr_io_getirq(chip, AVR_IOCTL_ADC_GETIRQ, 0);
    avr_irq_register_notify(adc + ADC_IRQ_OUT_TRIGGER, on_conversion, adc);
    avr_irq_register_notify(wire_port() + IOPORT_IRQ_REG_PIN, on_wire_read, NULL);
}

#endif
