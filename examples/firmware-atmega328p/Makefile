DUALEH ?= dualeh
CORE := dualeh/firmware/c
SOURCES := main.c $(patsubst %,$(CORE)/%.c,arithmetic battery schedule transmitter receiver)
FLAGS := -mmcu=atmega328p -std=c99 -O2 -flto -mrelax -gdwarf-4 -Wall -Wextra -Wno-array-bounds

all: build/tx.hex build/rx.hex

build/dualeh_config.h: scenario.toml
	mkdir -p build
	$(DUALEH) header $< -o $@ --force

build/%.elf: $(SOURCES) $(wildcard *.h) build/dualeh_config.h
	avr-gcc $(FLAGS) -DIS_TRANSMITTER=$(if $(filter tx,$*),1,0) -Ibuild -I$(CORE) $(SOURCES) -o $@

%.hex: %.elf
	avr-objcopy -O ihex $< $@

.SECONDARY:
