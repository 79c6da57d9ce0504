"""The sketch's choice of port, compiled for this machine against a stand-in for each core."""

import subprocess

import pytest

from boards.arduino import board as arduino
from boards.toolchain.cache import run_tool
from boards.toolchain.contents import Contents
from firmware.serving.framing import FLAG, PING, PONG
from tests.support import needs

CORE = """
#pragma once
#include <stdint.h>
#include <stdio.h>
#include <string>
enum { LOW, HIGH, OUTPUT };
inline void pinMode(int, int) {}
inline void digitalWrite(int, int) {}
#define constrain(value, low, high) (value < low ? low : value > high ? high : value)
struct Stream {
    std::string in, out;
    bool open = false;
    void begin(long) { open = true; }
    int available() { return open ? in.size() : 0; }
    int read() { if (!available()) return -1; uint8_t c = in[0]; in.erase(0, 1); return c; }
    void write(uint8_t c) { out += c; }
};
struct HWCDC : Stream {};
inline Stream SerialUSB;
#ifdef USE_TINYUSB
extern Stream Serial;
#else
inline Stream Serial;
#endif
"""
MAIN = """
#include "DualehNode.cpp"
#include "../examples/Node/Node.ino"
int main(int, char **arguments) {
    setup();
    for (Stream *each : {(Stream *)&USB, &Serial}) {
        each->in = arguments[1];
        loop();
        fputs(each->out.c_str(), stdout);
        each->out.clear();
    }
}
"""
CORES = {
    "zero": "-DARDUINO_ARCH_SAMD -DSERIAL_PORT_USBVIRTUAL=SerialUSB -DUSB=SerialUSB",
    "esp32-c3": "-DARDUINO_ARCH_ESP32 -DARDUINO_USB_MODE=1 -DUSB=nativeUsb",
    "nrf52": "-DUSE_TINYUSB -DUSB=Serial",
}


@needs("cc", "c++")
@pytest.mark.parametrize("core", CORES)
def test_the_sketch_answers_on_native_usb_and_on_serial(core, tmp_path):
    library = arduino.build(Contents()).with_name("dualeh") / "src"
    (tmp_path / "Arduino.h").write_text(CORE)
    (tmp_path / "Adafruit_TinyUSB.h").write_text("Stream Serial;")
    (tmp_path / "main.cpp").write_text(MAIN)
    (tmp_path / "core.c").write_text("".join(f'#include "{c}"\n' for c in library.glob("*.c")))
    run_tool(["cc", "-c", tmp_path / "core.c", "-o", tmp_path / "core.o"])
    flags = ["-std=c++17", *CORES[core].split(), "-I", tmp_path, "-I", library]
    run_tool(["c++", *flags, tmp_path / "main.cpp", tmp_path / "core.o", "-o", tmp_path / "sketch"])
    answers = subprocess.check_output([tmp_path / "sketch", bytes([PING]) + FLAG])
    assert answers == 2 * (FLAG + bytes([PONG]) + FLAG)
