"""Splits a VRPLIB or TSPLIB file into its header fields and sections, leaving values as text."""

import re
from dataclasses import dataclass, field

from vrpsd.problem.errors import InputError

_SECTION = re.compile(r"([a-z_]+_section)\b\s*:?(.*)", re.IGNORECASE)
_FIELD = re.compile(r"([a-z]\w*(?:[ -]\w+){0,3})\s*[:=](.*)", re.IGNORECASE)
# The header fields and the sections that the reader uses.
FIELDS = {"NAME", "DIMENSION", "CAPACITY", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT"}
FIELDS |= {"NUMBER_OF_SCENARIOS", "SCALE"}
SECTIONS = {
    f"{name}_SECTION"
    for name in (
        *("NODE_COORD", "DISPLAY_DATA", "EDGE_WEIGHT", "DEPOT"),
        *("DEMAND", "DEMAND_SPREAD", "DEMAND_PMF", "DEMAND_SCENARIO"),
    )
}
# The sections of times. They are read apart from the others, so that times which are not in use
# have no say in the file's format or its decimal mark.
WINDOWS, DURATIONS = "TIME_WINDOW_SECTION", "DURATION_MATRIX_SECTION"
# Keys that are ignored without a warning.
SILENTLY_IGNORED = {"COMMENT", "TYPE", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE", "DEMAND_DIMENSION"}
# These keys record how Dinh et al. generated their scenarios.
SILENTLY_IGNORED |= {"MODEL", "OPT_TAU", "PREPROCESSING_TIME", "VARIANCE_ROUND_UNIT"}
COUNT_KEYS = ("VEHICLES", "SALESMEN", "N_VEHICLES")
SERVICE_KEYS = ("SERVICE_TIME", "SERVICE_TIME_SECTION")
LIMIT_KEYS = ("DISTANCE", "VEHICLES_MAX_DISTANCE", "VEHICLES_MAX_DURATION")
# Keys that list a capacity per vehicle.
CAPACITY_LISTS = ("CAPACITIES", "CAPACITY_SECTION", "CAPACITIES_SECTION", "VEHICLE_SECTION")
_WITHOUT_COLON = {*COUNT_KEYS, *SERVICE_KEYS, *LIMIT_KEYS, *CAPACITY_LISTS}
_NUMBER_WITHOUT_COLON = re.compile(r"([A-Z]+(?:_[A-Z]+)+|DURATION|SPEED)\s+([\d.]+)")
_BARE_HEADING = re.compile(r"\s*[A-Z]{3}[A-Z_]*\s*")


@dataclass
class Entry:
    """A header field of a VRPLIB file, such as "CAPACITY : 10", or a section with its rows."""

    place: str  # the line of the key, such as "line 12", for error messages
    value: str = ""  # the text after the key on that line
    rows: list[tuple[str, str]] = field(default_factory=list)  # a section's lines as (place, text)
    is_repeated: bool = False  # whether an earlier entry had the same key


def is_vrplib(lines: list[str]) -> bool:
    return any(
        (found := _SECTION.match(line.strip())) and found[1].upper() in SECTIONS for line in lines
    )


def has_vrplib_fields(lines: list[str]) -> bool:
    return any(
        (found := _FIELD.match(line.strip())) and found[1].upper() in FIELDS for line in lines[:50]
    )


def split_entries(lines: list[str]) -> dict[str, Entry]:
    """Return the header fields and sections of a VRPLIB file, by their keys in upper case."""
    entries: dict[str, Entry] = {}
    section = None
    for number, raw in enumerate(lines, 1):
        line, place = raw.strip(), f"line {number}"
        if line.upper() == "EOF":
            if any(_SECTION.fullmatch(later.strip()) for later in lines[number:]):
                raise InputError(f"{place}: EOF stands before a section; move it to the end")
            break
        if not line or line.startswith("#"):
            continue
        heading = _SECTION.fullmatch(line)
        if (
            not heading
            and _BARE_HEADING.fullmatch(line)
            and line not in FIELDS | SILENTLY_IGNORED
            and entries
        ):
            # Benchmark sets with mixed fleets have headings without _SECTION, such as CAPACITIES.
            heading = re.fullmatch(r"(\w+)()", line)
        comment = re.fullmatch(r"(comment)\b(.*)", line, re.IGNORECASE)
        match = heading or comment or _FIELD.fullmatch(line)
        if not match and line.split()[0].upper() in FIELDS | SILENTLY_IGNORED | _WITHOUT_COLON:
            # A known key may lack its colon. "Name" and several words is a title, and no field.
            match = re.fullmatch(r"(?!name\s+\S+\s)(\S+)(.*)", line, re.IGNORECASE)
        match = match or _NUMBER_WITHOUT_COLON.fullmatch(line)
        if match:
            key, entry = re.sub("[ -]", "_", match[1].upper()), Entry(place, match[2].strip())
            if key in entries and key in FIELDS | SECTIONS:
                raise InputError(f"{place}: {key} is repeated")
            entry.is_repeated, entries[key] = key in entries, entry
            section = entry if heading else None
            if section and section.value:
                section.rows.append((place, section.value))
        elif section:
            section.rows.append((place, line))
        elif entries and not line[0].isalpha():
            raise InputError(f"{place}: {line[:40]!r} stands outside any section")
    if not entries.keys() & SECTIONS:
        raise InputError("no VRPLIB section found")
    return entries
