"""Recognises what each column of a table holds, from the wording of its header.

What a column holds is called its role, such as "id", "lat" or "demand". For example, the headers
"Customer No." and "Code" both have the role "id".
"""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from vrpsd.io.ignoring import Ignored
from vrpsd.problem.errors import InputError, listed
from vrpsd.problem.units import UNIT_SPELLINGS
from vrpsd.problem.vehicle_types import TYPE_COLUMNS

NUMERIC_ROLES = ("x", "y", "lat", "lon", "demand", "spread", "std", "service_time")
CUSTOMER_ROLES = ("id", *NUMERIC_ROLES)
COORDINATE_ROLES = ("x", "y", "lat", "lon", "place")  # "place" is both coordinates in one column
PAIR_ROLES = ("from", "to", "distance")  # of a table that lists distances pair by pair
WINDOW_ROLES = ("opens", "closes")
CONTACT_ROLES = ("name", "address", "phone", "notes")
FLEET_ROLES = (*TYPE_COLUMNS, "vehicle")
# Ranks say how surely a header means a role, and the lowest wins: the role's own name, then a
# synonym, then a weak hint, such as "Name" for "id". A header that the user chose has rank -1.
_EXACT, _SYNONYM, _WEAK = range(3)
_EXACT_NAMES = {role: role for role in (*CUSTOMER_ROLES, *PAIR_ROLES, *WINDOW_ROLES, "duration")}
_EXACT_NAMES |= {"latitude": "lat", "longitude": "lon", "lng": "lon", "long": "lon"}


class Candidate(NamedTuple):
    """A column whose header suggests a certain role."""

    rank: int  # lower is surer: -1 chosen by the user, 0 the role's name, 1 a synonym, 2 a hint
    column: int  # the column's index


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


CUSTOMER_WORDS = _words(
    "customer customers cust client shop store outlet stop node site location point"
)
CUSTOMER_WORDS |= _words("machine atm account")
# Words that do not help to tell one role from another.
_FILLERS = _words("of the per in a day daily week weekly visit delivery value")
_FILLERS |= _words("gps geo coordinate coordinates coord position pos")
# Spellings of units that often mean something else in a header, as in "Case No" or "Start hour".
_AMBIGUOUS_UNITS = _words("case cs crate carton cartons ctn bag bags each ea pal plt paletten stk")
_AMBIGUOUS_UNITS |= _words("mt lt kl second minute hour pound pounds gbp pct percent prozent")
# Words for units that are passed over in any header.
UNITS = (UNIT_SPELLINGS - _AMBIGUOUS_UNITS) | _words("unit units deg degrees")
_QUANTITY = _words("demand demands quantity qty amount volume weight load orders ordered")
_QUANTITY |= _words("mean average avg expected mu")
_DEVIATION = _words("std sd stdev stddev sigma deviation dev standard st")
_GEOMETRY = _words("wkt geometry geom coordinates coords gps position geolocation geopoint geocode")
_AXIS = "(latitude|lat|longitude|long|lon|lng|x|y)"
_AXES = re.compile(rf"(?<![a-z]){_AXIS}(?:[\W_]|and)*{_AXIS}(?![a-z])")
_PHRASES = {
    "id": "id, no, nr, num, number, code, key, index, ref, identifier",
    "x": "x, xcoord, xcoordinate, xpos, easting, east",
    "y": "y, ycoord, ycoordinate, ypos, northing, north",
    "lat": "lat, latitude",
    "lon": "lon, lng, long, longitude",
    "demand": "order size, order quantity, order qty, order volume",
    "spread": "spread, demand spread",
    "service_time": "service, service time, servicetime, service duration, dwell time",
    "from": "from, from id, origin, origin id, source, start",
    "to": "to, to id, destination, destination id, dest, target, end",
    "distance": "distance, dist, length, cost, road distance, travel distance",
    "duration": "duration, time, travel time, travel duration, drive time, driving time",
    "opens": "opens, opens at, open, open from, opening, opening time, open time, earliest, "
    "earliest time, earliest arrival, ready time, tw start, tw early, window start, "
    "time window start, window from, time window from",
    "closes": "closes, closes at, close, open until, closing, closing time, close time, latest, "
    "latest time, latest arrival, due time, due date, tw end, tw late, window end, "
    "time window end, window to, time window to",
}
_SYNONYMS = {_words(phrase): role for role, text in _PHRASES.items() for phrase in text.split(",")}


def words_of(header: str) -> frozenset[str]:
    """Return the set of lower-case words in a header, split at punctuation and in camelCase.

    "#" counts as the word "no", and "°" as "deg".
    """
    plain = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", header)).casefold()
    return frozenset(re.findall(r"[^\W_]+", plain.replace("#", " no ").replace("°", " deg ")))


def axes_named(header: str) -> tuple[str, ...]:
    """Return the two coordinate axes that a header names, in its order, or () if it names no pair.

    For example, "Lng/Lat" gives ("lon", "lat"), and "x, y" gives ("x", "y").
    """
    found = _AXES.search(header.lower())
    axes = tuple(_EXACT_NAMES[axis] for axis in found.groups()) if found else ()
    return axes if set(axes) in ({"x", "y"}, {"lat", "lon"}) else ()


def may_hold_points(header: str) -> bool:
    """Return whether a header suggests that each cell of its column holds both coordinates."""
    role = role_of(header) if len(header) < 200 else None
    return role == ("place", _SYNONYM) or bool(words_of(header) & {"location", "point", "place"})


def role_of(header: str) -> tuple[str, int] | None:
    """Return the role that a header suggests and its rank, or None if it suggests none."""
    name, *bracket = re.split(r"[(\[{]", header, maxsplit=1)
    words = words_of(name)
    if (
        # Such as "Demand (std)", where the bracket holds the role and not a unit.
        words <= _QUANTITY | CUSTOMER_WORDS
        and words
        and (inside := words_of("".join(bracket)))
        and inside <= _DEVIATION
    ):
        return "std", _SYNONYM
    if axes_named(header):
        return "place", _SYNONYM
    if name.strip().lower() in _EXACT_NAMES:
        return _EXACT_NAMES[name.strip().lower()], _EXACT
    keywords = words - CUSTOMER_WORDS - _FILLERS - UNITS
    if keywords in _SYNONYMS:
        return _SYNONYMS[keywords], _SYNONYM
    if keywords & _DEVIATION - {"standard", "st"} and keywords <= _DEVIATION | _QUANTITY:
        return "std", _SYNONYM
    if keywords and keywords <= _QUANTITY:
        return "demand", _WEAK if "unit" in words else _SYNONYM  # "Weight unit" may hold "kg"
    if words & _GEOMETRY and keywords <= _GEOMETRY:
        return "place", _SYNONYM
    if keywords in ({"name"}, {"label"}) or (words & CUSTOMER_WORDS and words <= CUSTOMER_WORDS):
        return "id", _WEAK
    if rest := keywords - UNIT_SPELLINGS - {"1000", "thousand"}:
        # Beside an ambiguous unit, the other words give only a hint.
        role = role_of(" ".join(sorted(rest))) if rest != keywords else None
        is_share = bool(keywords & {"pct", "percent", "prozent"})
        if role and role[0] in (("spread", "std") if is_share else (*NUMERIC_ROLES, "distance")):
            return role[0], _WEAK
    if words in ({"minutes"}, {"seconds"}):
        return "duration", _WEAK
    return ("distance", _WEAK) if words in ({"km"}, {"miles"}) else None


def parse_columns(given: Any) -> dict[str, str]:
    """Parse the option `columns` into the user's header for each role.

    `given` is a mapping, text such as "id=Kunde,demand=Menge", a list of such pairs, or None. The
    role may stand on either side of a pair.
    """
    if isinstance(given, Mapping):
        pairs = [[str(key), str(value)] for key, value in given.items()]
    else:
        items = (
            given
            if isinstance(given, list | tuple)
            else re.split(r",(?=[^,=:]*[=:])", str(given or ""))
        )
        pairs = [re.split("[=:]", str(item), maxsplit=1) for item in items if item]
    named: dict[str, str] = {}
    roles = [*CUSTOMER_ROLES, *PAIR_ROLES, "place", "date", *WINDOW_ROLES, "window", "duration"]
    roles += CONTACT_ROLES + FLEET_ROLES
    for pair in pairs:
        known = [{"mean": "demand", "sd": "std"}.get(side.strip(), side.strip()) for side in pair]
        if len(pair) != 2 or not set(known) & set(roles):
            raise InputError(
                f"columns takes ROLE=HEADER pairs with the roles {listed(roles, 40)}, "
                f"not {'='.join(pair)!r}"
            )
        # These roles are common headers too, so "name=id" says that the column name has the ids.
        is_header = known[0] in (*CONTACT_ROLES, "duration", "count", "capacity", "window")
        is_role = known[1] in roles and known[1] not in (*CONTACT_ROLES, *FLEET_ROLES)
        side = known[0] not in roles or (is_header and is_role)
        role, header = known[side], pair[not side].strip()
        if named.setdefault(role, header) != header:
            raise InputError(f"columns names both {named[role]!r} and {header!r} as {role}")
    return named


class Headers:
    """Finds which column of a table has which role, given the options `columns` and `ignore`.

    One object serves all tables of an instance, and records which of the user's headers it has
    found.
    """

    def __init__(self, named: Any = None, ignore: Any = None) -> None:
        self._given, self._found, self.ignored = parse_columns(named), set[str](), Ignored(ignore)
        # A header of the fleet's table may mean something else in the other tables.
        self.of_fleet = {role: own for role, own in self._given.items() if role in FLEET_ROLES}
        self.named = {role: own for role, own in self._given.items() if role not in FLEET_ROLES}
        self.unread_texts: dict[str, list[str]] = {}  # the fleet's unread columns, by their headers

    def check_all_found(self) -> None:
        """Raise InputError if a header from the options was in none of the tables read."""
        self.ignored.check_all_found()
        if missing := [header for role, header in self._given.items() if role not in self._found]:
            raise InputError(f"columns names {listed(map(repr, missing))}, which no table has")

    def note_named(self, roles: Iterable[str]) -> None:
        self._found.update(roles)

    def note_found(self, found: dict[str, list[Candidate]]) -> None:
        """Record which of the headers that the user chose are among these candidates."""
        self._found |= {role for role, columns in found.items() if columns[0].rank < _EXACT}

    def candidates(self, cells: list[str], roles: tuple[str, ...]) -> dict[str, list[Candidate]]:
        """Return the columns that suggest each of `roles`, surest first. A role may be left out."""
        found: dict[str, list[Candidate]] = {}
        named = {role: columns_named(header, cells) for role, header in self.named.items()}
        for index, cell in enumerate(cells):
            chosen = [(role, _EXACT - 1) for role, columns in named.items() if index in columns]
            for role, rank in chosen or filter(None, [role_of(cell) if len(cell) < 200 else None]):
                if role in roles:
                    found.setdefault(role, []).append(Candidate(rank, index))
        return {role: sorted(columns) for role, columns in found.items()}

    def roles(self, cells: list[str], roles: tuple[str, ...]) -> dict[str, int]:
        """Return the column of each of `roles` that the header `cells` has.

        Between x, y and lat, lon, and between spread and std, only the alternative with the surer
        header is kept, or both if they tie. Headers that the user chose are recorded as found.
        Raise InputError if two columns fit one role equally well.
        """
        found = self.candidates(cells, roles)
        self.note_found(found)
        for pair in ((("x", "y"), ("lat", "lon")), (("spread",), ("std",))):
            ranks = [
                min((found[role][0].rank for role in group if role in found), default=None)
                for group in pair
            ]
            if None not in ranks and ranks[0] != ranks[1]:
                weaker = pair[ranks[0] < ranks[1]]  # type: ignore[operator]
                found = {role: columns for role, columns in found.items() if role not in weaker}
        for role, ((best, index), *others) in found.items():
            if others and others[0].rank == best:
                one, other = cells[index], cells[others[0].column]
                raise InputError(
                    f"the column {role} is repeated: {one!r} and {other!r} could both be it; "
                    f"choose with --columns '{role}={one}'"
                )
        return {role: columns[0].column for role, columns in found.items()}


def columns_named(header: str, cells: list[str]) -> list[int]:
    """Return the columns with the user's header in any letter case, or else with its words."""
    equal = [index for index, cell in enumerate(cells) if cell.casefold() == header.casefold()]
    return equal or [index for index, cell in enumerate(cells) if _has_same_words(header, cell)]


def _has_same_words(header: str, cell: str) -> bool:
    """Return whether the words are the same, with or without brackets: "Menge" is "menge (kg)"."""
    return bool(words_of(header)) and words_of(header) in (
        words_of(cell),
        words_of(re.split(r"[(\[]", cell)[0]),
    )
