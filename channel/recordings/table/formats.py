"""Published formats: how each is known, and what it leaves unsaid in the file."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace


@dataclass(frozen=True)
class Format:
    name: str = "table"
    # A pattern in the first lines, with commas between cells. The lines before its end are titles.
    # Its groups `per_hour`, `year` and `names` take what those titles state.
    mark: str = ""
    names: str = ""  # for a format without a header
    obvious: Sequence[str] = ()  # patterns for the usual column's name, best first; " + " adds
    units: Mapping[str, str] = field(default_factory=dict)  # by pattern of the name
    missing_from: Mapping[str, float] = field(default_factory=dict)  # by unit
    only_changes: bool = False  # a row is written when the value changes, and holds until then
    per_row: bool = False  # its energies are never running totals
    step_s: float | None = None  # if the format states it, and the stamps need not be read
    year: int | None = None  # if the rows leave it out
    title_lines: int = 0


def _flagged(names: str) -> str:
    return " ".join(f"{name} {name}_flag" for name in names.split())


_NOAA_TIME = "year doy month day hour minute decimal_hour zenith "
_NOT_LEVEL = r"(?!.*(tilt|south|normal|UV|\d\d-))"
FORMATS = (
    Format(
        "EPW",
        r"\ALOCATION,(.*\n)+?DATA PERIODS, *\d+, *(?P<per_hour>[1-9]\d?)\b.*\n",
        names="year month day hour minute source temperature dew_point humidity pressure etr etrn "
        "infrared ghi dni dhi global_illuminance direct_illuminance diffuse_illuminance "
        "zenith_luminance wind_direction wind_speed",
        obvious=["ghi"],
        # Wh/m2 over an hour is the mean in W/m2.
        units={"etrn?|infrared|ghi|dni|dhi": "W/m2", ".*_illuminance": "lux"},
        missing_from={"W/m2": 9999, "lux": 999900},
    ),
    Format("TMY3", r"^Date \(MM/DD/YYYY\),Time \(HH:MM\),", obvious=[r"GHI \(.*"]),
    Format(
        "PVGIS",
        r"^time(\(UTC\))?,(.*,)?Gb?\([hi]\)",
        obvious=[r"G\(h\)", r"G\(i\)", r"Gb\(i\) + Gd\(i\) + Gr\(i\)"],
        units={r"(G[bdr]?|IR)\([hin]\)": "W/m2", "P": "W"},
    ),
    Format(
        "NSRDB",
        r"\ASource,Location ID,.*\n.*\n",
        obvious=["GHI"],
        units={"(Clearsky )?(GHI|D[NH]I)": "W/m2"},
    ),
    Format(
        "MIDC",
        r"\A(.*,)?(DATE \(MM/DD/YYYY\)|Year,DOY),[A-Z]{1,2}ST,",
        obvious=[
            r"Global Horiz(?!.*tracker).*\[W/m\^?2\]",
            r"Global Horiz.*\[W/m\^?2\]",
            rf"{_NOT_LEVEL}Global.*\[W/m\^?2\]",
        ],
    ),
    Format(
        "SURFRAD",
        r"\A.*\n(-?[\d.]+ +){3}m( +version +\d+)?\n",
        names=_NOAA_TIME
        + _flagged(
            "dw_solar uw_solar direct_n diffuse dw_ir dw_casetemp dw_dometemp uw_ir uw_casetemp "
            "uw_dometemp uvb par netsolar netir totalnet temp rh windspd winddir pressure"
        ),
        obvious=["dw_solar"],
        units={"[du]w_(solar|ir)|direct_n|diffuse|par|net(solar|ir)|totalnet": "W/m2"},
    ),
    Format(
        "SOLRAD",
        r"\A[^\W\d].*\n(-?[\d.]+ +){3}-?\d+( +version +\d+)?\n(?=\d{4}( +\d+){5} )",
        names=_NOAA_TIME + _flagged("dw_psp direct diffuse uvb uvb_temp"),
        obvious=["dw_psp"],
        units={"dw_psp|direct|diffuse": "W/m2", "uvb": "mW/m2"},
    ),
    Format(
        "USCRN",
        r"\A\d{5}( \d{8} \d{4}){2}( +\S+){18}$",
        names="station utc_date utc_time local_date local_time version longitude latitude "
        "air_temperature precipitation solar_radiation",
        obvious=["solar_radiation"],
        units={"solar_radiation": "W/m2"},
    ),
    Format(
        "SRML",
        r"\A\d{5},(?P<year>(19|20)\d\d)(?P<names>(,\d{4},0)+)\n(?=\d{1,3},\d{1,4},)",
        names="doy hhmm",
        obvious=[r"100\d"],
        units={r"[123]\d{3}": "W/m2"},
    ),
    Format("CAMS", r"^# ?Observation period,", obvious=["GHI"]),
    Format(
        "NASA POWER",
        r"^-END HEADER-\n|\Atime,(.*,)?(ALL|CLR)SKY_",
        obvious=[r"ALLSKY_SFC_SW_DWN\b.*"],
        per_row=True,
    ),
    Format(
        "Open-Meteo",
        r"^(location_id,)?time,(.*,)?(shortwave_radiation|global_tilted_irradiance)\w* \(",
        obvious=[r"shortwave_radiation(_sum)? \(.*", r"global_tilted_irradiance \(.*"],
        per_row=True,
    ),
    Format(
        "Home Assistant",
        r"^(?=(.*,)?state\b)(.*,)?last_(chang|updat)ed|^(?=(.*,)?domain\b)(.*,)?entity_id\b",
        obvious=["state", "_?value"],
        only_changes=True,
    ),
    Format(
        "ioBroker", r"^(?=(.*,)?ack\b)(?=(.*,)?val\b)(.*,)?ts\b", "", ["val"], only_changes=True
    ),
    Format("InfluxDB", r"^(?=(.*,)?_time\b)(.*,)?_value\b", obvious=["_value"]),
    Format(
        "Tektronix",
        r"\ARecord Length,[^,\n]*,[^,\n]*, *-?\d[^,\n]*, *-?\d",
        names="setting setting_value setting_unit time_s value",
    ),
    Format("LabVIEW", r"^X_Value,"),
    Format("Keithley", r"^(Index,)?Reading,Unit,", obvious=["Reading"]),
    Format("Power Profiler", r"\ATimestamp\(ms\),Current\(uA\)", obvious=[r"Current\(uA\)"]),
)


def recognise(head: Sequence[str]) -> Format:
    """The format of a file that starts with these lines."""
    # A spreadsheet may have added quotes or changed the separator.
    lines = (re.sub(r"[;\t]", ",", line[:2000].replace('"', "")) for line in head[:100])
    text = "\n".join(",".join(map(str.strip, line.split(","))).rstrip(",") for line in lines)
    for known in FORMATS:
        if match := re.search(known.mark, text, re.M):
            stated = match.groupdict()
            return replace(
                known,
                title_lines=text.count("\n", 0, match.end()),
                names=known.names + stated.get("names", "").replace(",", " "),
                step_s=3600 / int(stated["per_hour"]) if "per_hour" in stated else None,
                year=int(stated["year"]) if "year" in stated else None,
            )
    return Format()
