"""A chip behind its pins, with an image whose every pulse and sleep is known."""

import json
import math
import subprocess
import sys

import numpy as np
import pytest

import hostsim
from tests.boards.chip_rig import pulser
from tests.boards.uno_rig import needs_uno
from tests.support import dualeh

pytestmark = needs_uno

BENCH = {
    "slot_duration": "1 s",
    "slots": 40,
    "policy.name": "greedy",
    "link": {"model": "fixed", "airtime": "250 ms", "rate": "1 kbit/s"},
    "link.sensitivity": "-100 dBm",
    "link.path_loss": "100 dB",
    "tx.battery": "1 F from 2 V to 3 V",
    "tx.cost": "9 mW",
    "tx.leakage": "5 uW",
    "tx.harvest": {"kind": "constant", "amount": "1 mW"},
    "tx.chip": {"active": "10 mW", "idle": "2 mW", "sleep": "4 uW"},
    "rx.mains": True,
}


def run(*defines, keys=None, **flags):
    return hostsim.run(None, BENCH | {"tx.node": pulser(*defines)} | (keys or {}), **flags)


@pytest.mark.parametrize(("mode", "watts"), [("PWR_SAVE", 4e-6), ("IDLE", 2e-3)])
def test_the_energy_is_the_closed_forms(mode, watts):
    result = run(f"MODE=SLEEP_MODE_{mode}")
    tx, awake_s = result.tx, 40 * 80_000 / 8e6
    assert tx.chip.awake == pytest.approx(awake_s * 10e-3, rel=0.01)
    assert tx.chip.asleep == pytest.approx((40 - awake_s) * watts, rel=0.01)
    assert tx.spent == pytest.approx(40 * 0.25 * 10e-3, rel=0.001)
    drawn = 0.1 + awake_s * 10e-3 + (40 - awake_s) * watts + 40 * 5e-6
    assert tx.stored_start + 40e-3 - tx.stored_end == pytest.approx(drawn, rel=0.001)
    assert tx.chip.mean_current_a == pytest.approx((1e-4 + 0.99 * watts) / 3.3, rel=0.01)
    assert result.throughput_bps == pytest.approx(250)
    assert bool(result.warnings) == (mode == "IDLE")


def test_it_browns_out_and_boots_when_the_closed_form_says(tmp_path):
    """10 mF holds 6.25 mJ at its threshold. With 1 mW coming in, a burst takes 2.25 mJ of that."""
    keys = {"tx.battery": "10 mF from 2 V to 3 V", "tx.turn_on": "25%", "tx.initial": "0 V"}
    keys |= {"tx.cold_start_efficiency": 0.5, "tx.leakage": "0 W", "slots": 60}
    result = run(keys=keys | {"tx.boot_energy": "1 mJ"}, record=tmp_path / "run.rec")
    columns = hostsim.open_record(tmp_path / "run.rec").read()
    booted = math.ceil(20 / 0.5 + 6.25)
    # It has 7 mJ then, pays for the boot, and loses 1.6 mJ a slot: the fourth burst is cut short.
    assert np.flatnonzero(columns["tx_powered"])[:3].tolist() == list(range(booted, booted + 3))
    assert np.flatnonzero(columns["tx_energy"])[:4].tolist() == list(range(booted, booted + 4))
    assert (columns["rate"][booted : booted + 5] > 0).tolist() == [True] * 3 + [False] * 2
    assert (result.tx.brownouts, result.cut_bursts, result.tx.booted) == (1, 1, pytest.approx(2e-3))


def test_a_timer_that_the_mode_stops_wakes_nothing():
    """As with the Arduino core's timer 0, which simavr by itself would keep running."""
    ticking = run("FIRST=TCCR0B = 5; TIMSK0 = 1")
    assert ticking.tx.active_slots == 40
    assert run("FIRST=TCCR0B = 5; TIMSK0 = 1", "MODE=SLEEP_MODE_IDLE").tx.unmatched_slots > 0
    assert run("MODE=SLEEP_MODE_PWR_DOWN").tx.active_slots == 0


def test_the_watchdog_resets_a_chip_that_sleeps():
    """Nothing else wakes it from power-down. It starts again every 2.048 s, and works for 10 ms."""
    result = run("MODE=SLEEP_MODE_PWR_DOWN", "FIRST=MCUSR = 0; wdt_disable(); wdt_enable(WDTO_2S)")
    assert result.tx.chip.awake == pytest.approx(20 * 10e-3 * 10e-3, rel=0.01)


def test_a_drifting_clock_sends_by_its_own_time():
    drift = {
        "slots": 200,
        "tx.chip.clock_ppm": 4000,
        "tx.clock_ppm": 4000,
        "link.airtime": "240 ms",
    }
    assert run(keys=drift).tx.active_slots == 201 - 1  # the slot with two has room for one
    assert run(keys=drift | {"tx.clock_ppm": -24_000}).tx.active_slots == 196


@pytest.mark.parametrize(
    ("define", "message"),
    [
        ("EACH=((void (*)(void))0x3000)()", r"slot 0: its program crashed at 0x"),
        ("FIRST=EIMSK = 1; EICRA = 1; DDRD = 4; PORTD = 4; PORTD = 0", "interrupt with no handler"),
        ("EACH=CLKPR = 0x80; CLKPR = 3", "prescaler, which is not emulated"),
        ("EACH=for (;;) PINB = 1", "changed over 1,000 times"),
        pytest.param(
            "FIRST=SMCR = 0; DDRB = 0", r"never sleeps.* in main\(\)", marks=pytest.mark.slow
        ),
    ],
)
def test_an_image_that_cannot_go_on_is_stopped(define, message):
    with pytest.raises(hostsim.RunError, match=message):
        run(define, keys={"policy.name": "unconstrained", "rx.mains": True})


@pytest.mark.parametrize(
    ("define", "keys", "message"),
    [
        ("EACH=PORTB = 1", {}, "leaves its radio on: PB0 was high for up to 1 s"),
        ("FIRST=PORTB = 1; for (;;) sleep_cpu()", {"link.airtime": "1 s"}, "leaves its radio on"),
        ("FIRST=SMCR = 0; DDRB = 0", {"slots": 1}, "never sleeps"),
        ("FIRST=ADCSRA = 0x80", {}, "sleeps with its ADC on"),
        ("EACH=OCR2A = 63", {}, "sleeps before timer 2 has taken a write"),
        ("FIRST", {"link.airtime": "300 ms"}, "never keeps its radio on for a whole packet"),
        (
            "FIRST",
            {"tx.chip.radio_pin": "pd5"},
            "never drives PD5, its tx.chip.radio_pin. Its outputs are: PB0",
        ),
        ("FIRST", {"tx.chip.store_pin": "A3"}, "never reads ADC3"),
        (
            "EACH=ADMUX = 0xc1; ADCSRA = 0xc0; ADCSRA = 0",
            {},
            "never reads ADC0, its tx.chip.store_pin. It reads: ADC1",
        ),
        (
            "EACH=ADMUX = 0xc0; ADCSRA = 0xc0; ADCSRA = 0",
            {"tx.chip.divider": 2},
            "Raise tx.chip.divider",
        ),
    ],
)
def test_a_fault_gets_one_warning_that_names_it(define, keys, message):
    (warning,) = run(define.replace("FIRST", "FIRST=", define == "FIRST"), keys=keys).warnings
    assert message in warning


def test_the_wire_and_the_check_pin_must_be_used():
    keys = {"rx.mains": False, "policy.name": "beacon", "rx.battery": "1 J", "rx.cost": "1 mW"}
    keys |= {"rx.harvest.kind": "constant", "rx.harvest.amount": "1 mW", "rx.node": pulser()}
    keys |= {"tx.check_cost": "1 uJ", "rx.beacon_cost": "1 uJ"}
    warnings = "\n".join(run(keys=keys).warnings)
    for said in ("TX's image never reads PD2", "TX's image never drives PB1", "never drives PD7"):
        assert said in warnings


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"tx.chip.clock": "80 MHz"}, "tx.chip.clock must be from 128,000 to 20,000,000 Hz"),
        ({"tx.chip.sleep": 3}, "tx.chip.sleep must be a power"),
        ({"tx.chip.radio_pin": "D8"}, "its D8 is PB0"),
        ({"tx.chip.radio_pin": "PD2"}, "that no other key names"),
        ({"tx.chip.store_pin": 9}, "ADC0"),
        ({"tx.node": "chip:atmega328p:absent.elf"}, "cannot read the image"),
        ({"tx.node": "chip:nrf51:a.elf"}, "Did you mean chip:atmega328p:a.elf"),
    ],
)
def test_bad_keys_are_refused(keys, message):
    with pytest.raises(hostsim.InputError, match=message):
        run(keys=keys)


def test_a_chip_needs_physical_units_and_one_size_of_burst():
    with pytest.raises(hostsim.InputError, match="a chip draws real power"):
        hostsim.run(None, {"rx.node": pulser()})
    link = {"link.model": "capacity", "link.noise": "-100 dBm", "link.bandwidth": "1 kHz"}
    with pytest.raises(hostsim.InputError, match="has one power"):
        run(keys=link | dict.fromkeys(["link.airtime", "link.rate", "link.sensitivity"]))


@pytest.mark.parametrize("study", [hostsim.compare, hostsim.size])
def test_a_study_of_what_the_image_fixes_is_refused(study):
    with pytest.raises(hostsim.InputError, match="one policy and one store built in"):
        study(None, BENCH | {"tx.node": pulser()})


def test_a_scenario_file_cannot_name_a_chip(tmp_path):
    (tmp_path / "link.toml").write_text(f'tx.node = "{pulser()}"')
    with pytest.raises(hostsim.InputError, match="may not start a program"):
        hostsim.run(tmp_path / "link.toml")


@pytest.mark.slow
def test_the_report_blames_a_processor_and_the_other_commands_take_the_record(tmp_path):
    record = tmp_path / "run.rec"
    keys = {"slots": 600, "tx.battery": "10 mF from 2 V to 3 V", "tx.chip.idle": "9 mW"}
    tx = run("MODE=SLEEP_MODE_IDLE", keys=keys, record=record).tx
    report = json.loads(dualeh("report", record, "-o", tmp_path / "a.html", "--json").stdout)
    assert report["tx"]["chip"] == {"awake": tx.chip.awake, "asleep": tx.chip.asleep}
    assert report["tx"]["leaked"] == pytest.approx(tx.leaked)
    assert report["limited_by"][0] == "processor"
    assert "TX's processor took" in report["verdict"]
    assert "Processor asleep" in (tmp_path / "a.html").read_text()
    assert dualeh("export", record, "--vcd", tmp_path / "run.vcd").returncode == 0
    assert "tx_energy" in (tmp_path / "run.vcd").read_text()
    assert "chip behind its pins" in dualeh("replay", record, status=2).stderr
    assert "speaks no protocol" in dualeh("conform", pulser(), status=2).stderr


def test_a_run_without_a_chip_loads_no_reader_of_images():
    program = "import sys, hostsim; hostsim.run(None, {'slots': 9}); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "boards.pins" in loaded
    assert not {"bincopy", "elftools"} & set(loaded)
