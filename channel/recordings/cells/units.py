"""The unit that a column's name or cell states, in one spelling."""

import re
import unicodedata

_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12}
_WATTS_BY_SIZE = {f"{size:.0e}": prefix + "W" for prefix, size in _PREFIXES.items()}
_BASES = ["W", "V", "A", "J", "Wh", "W/m2", "W/cm2", "Wh/m2", "J/m2", "J/cm2", "lux"]
_BASES += ["Wh/m2/day", "J/m2/day", "J/m2/h"]
_UNITS = {(prefix + base).lower(): prefix + base for prefix in _PREFIXES for base in _BASES}
del _UNITS["pa"], _UNITS["pv"]  # pascals and photovoltaics, far more often than pico-units
_UNITS |= {"lx": "lux", "klx": "klux", "dbm": "dBm", "dbw": "dBW", "vdc": "V", "%": "%"}
_UNITS |= {"°c": "degC", "degc": "degC", "°f": "degF", "degf": "degF"}
_WORDS = {"(?<=[a-z]{3})dc$": "", "milli": "m", "micro": "u", "nano": "n", "kilo": "k", "μ": "u"}
_WORDS |= {"watts?": "w", "volts?": "v", "amp(ere)?s?": "a", "joules?": "j"}
_WORDS |= {"centi": "c", "squared": "2", "met(er|re)s?": "m", "-?h(ou)?rs?": "h"}
_WORDS |= {"sq(?:uare)?(c?m)": r"\g<1>2", "per": "/"}
_QUANTITIES = {"W": "pow", "V": "volt", "A": "curr", "J": "energ"}
STATISTICS = "last|now|total|sum|mean|median|avg|average|min|max|minimum|maximum|low|high|peak"
BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")

SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
_TIME_WORDS = {
    "ns": "ns|nanos(ec(ond)?s?)?",
    "us": "[uμ]s(ecs?)?|micros(ec(ond)?s?)?",
    "ms": "ms(ecs?)?|millis(ec(ond)?s?)?",
    "s": "s|sec(ond)?s?",
    "min": "min(ute)?s?",
    "h": "h|hrs?|hours?",
    "d": "d|days?",
}


def unit_from(text: str) -> str | None:
    """The unit that the whole text spells, such as "W/m2" for "W m^-2"."""
    text = unicodedata.normalize("NFKC", text).strip(" ()[]")
    # NASA POWER's spellings. Its MJ/hr is for a square metre.
    text = re.sub(r"^MJ/hr$", "MJ/m2/h", re.sub(r"W-?hr?\b", "Wh", text))
    if re.match(r"M[WJ](h?$|h?/m)", text):
        return text.replace("^", "")
    text = re.sub(r"[\s_^*·.]", "", text.lower()).replace("\u2212", "-")
    for word, short in _WORDS.items():
        text = re.sub(word, short, text)
    return _UNITS.get(re.sub(r"/?(c?m)-?2$", r"/\g<1>2", text))


def unit_in_name(name: str) -> str | None:
    """The unit in "GHI (W/m^2)", "power_mW" or "watts per square metre"."""
    name = unicodedata.normalize("NFKC", name).strip()
    if name.isupper():
        name = name.replace("MW", "mW").replace("MJ", "mJ")
    for bracketed in reversed(BRACKETS.findall(name)):
        if unit := unit_from(bracketed):
            return unit
    name = BRACKETS.sub("", name).strip()
    for cut in re.finditer(r"^|[\s_/,]+|(?<=^CH\d)", name):
        ending = name[cut.end() :]
        unit = unit_from(ending)
        # The last letter of "sensor_a" or "Channel A" is a label.
        is_label = unit in _QUANTITIES and (ending.islower() or ending == "A") and len(ending) == 1
        if unit and (not is_label or _QUANTITIES[unit] in name.lower()):
            return unit
    return None


def unit_within_name(name: str) -> str | None:
    """The unit in "Wh.last" or "mW out". It is a weaker sign than one that ends the name."""
    for cut in reversed(list(re.finditer(r"[\s_.,-]+|(?<=[a-z])(?=[A-Z][a-z])", name))):
        head, rest = name[: cut.start()], name[cut.end() :]
        if re.search(r"(?i)[(\[/]|\d{3}|raw|adc|count", name) or re.match("(?i)per|hour|sec", rest):
            continue  # the numbers may be in something else, as those of "Wh per kg" are
        # Alone, "W" may be west, and "na" anything.
        is_clear = re.search(r"([^\W_]{3}|[muµμnk][WVAJ]|[wW]h|m2)$", head)
        if (is_clear or re.fullmatch(STATISTICS, rest, re.I)) and (unit := unit_in_name(head)):
            return unit
    return None


def time_unit_from(word: str) -> str | None:
    return next((unit for unit, words in _TIME_WORDS.items() if re.fullmatch(words, word)), None)


def is_energy(unit: str) -> bool:
    """Whether the unit is an amount, such as mJ or Wh/m2, and not a rate."""
    return re.fullmatch(r"[pnumkM]?(J|Wh)(/c?m2)?", unit) is not None


def unit_ratio(unit: str, base: str) -> float | None:
    """How many `base` make one `unit`, if they are times or differ only in their prefix."""
    if unit in SECONDS and base in SECONDS:
        return SECONDS[unit] / SECONDS[base]
    sizes = _PREFIXES | {"M": 1e6}
    (size, name), (base_size, base_name) = (
        (sizes[text[0]], text[1:]) if text[0] in sizes and text[1:] in _BASES else (1.0, text)
        for text in (unit, base)
    )
    return float(f"{size / base_size:.0e}") if name == base_name else None


def product_unit(first: str | None, second: str | None) -> str | None:
    """The unit of volts times amps, such as "mW" for "V" and "mA"."""
    if not first or not second or {first[-1], second[-1]} != {"V", "A"}:
        return None
    return _WATTS_BY_SIZE.get(f"{_PREFIXES[first[:-1]] * _PREFIXES[second[:-1]]:.0e}")
