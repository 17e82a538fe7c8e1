"""Recognises the columns of a fleet's table, and what its costs are paid for."""

import re

from vrpsd.io.sheets.headers import FLEET_ROLES, Headers, columns_named, words_of
from vrpsd.io.sheets.named_rows import column_name
from vrpsd.problem.errors import InputError
from vrpsd.problem.units import LENGTH, UNIT_SPELLINGS, Unit, unit_named

# The role "vehicle" is the name of one truck, where "type" names any number that are alike.
_PHRASES = {
    "type": "type, class, category, kind, profile",
    "vehicle": "id, no, nr, name, code, plate, license plate, licence plate, number plate, "
    "registration, reg",
    "count": "count, quantity, qty, vehicles, trucks, vans, number vehicles, number trucks, "
    "no vehicles, no trucks, num vehicles",
    "capacity": "capacity, payload, max payload, max load, load capacity, max capacity",
    "depot": "depot, depot id, home depot, start depot, base, home base, start location",
    "vehicle_cost": "fixed cost, fixed costs, fix cost, day cost, daily cost, day rate, route cost",
    "distance_cost": "distance cost, variable cost",
    "shift_start": "shift start, start time, earliest start, available from",
    "max_duration": "max duration, shift length, max shift, max time, max working time",
    "shift_end": "shift end, end time, latest end, latest return, available until",
    "end_depot": "end depot, end location",
}
_SYNONYMS = {words_of(own): role for role, text in _PHRASES.items() for own in text.split(",")}
_ONE_VEHICLE = words_of("vehicle truck van lorry car")
_KINDS = words_of("type types typ class category kind model profile size group")
_CURRENCY_CODES = (
    "AED ARS AUD BGN BRL CAD CLP CNY COP CZK DKK EGP HKD HUF IDR ILS INR IRR ISK JPY KES KRW MAD "
    "MXN MYR NGN NOK NZD PEN PHP PKR PLN RMB RON RSD RUB SAR SEK SGD THB TRY TWD UAH VND ZAR "
    "(?i:eur(?:os?)?|usd|gbp|chf|dollars?)"
)
_CURRENCY = re.compile(
    rf"[€$£¥₹]|(?<![A-Za-z#])(?:{_CURRENCY_CODES.replace(' ', '|')})(?![A-Za-z])"
)
_SAME_CURRENCY = {"€": "EUR", "$": "USD", "£": "GBP", "DOL": "USD"}
_PER_ROUTE = words_of("per pro je day daily tag route tour shift vehicle truck fixed")


def role_of(head: str) -> str | None:
    name = re.split(r"[(\[]", head)[0]
    if column_name(name) in FLEET_ROLES:
        return column_name(name)
    words = words_of(name) - words_of("of the per in") - UNIT_SPELLINGS
    is_cost = bool(words & words_of("cost costs rate price")) or bool(_CURRENCY.match(name))
    if is_cost and length_in(head):
        return "distance_cost"
    of_vehicle, rest = words & _ONE_VEHICLE, words - _ONE_VEHICLE
    if of_vehicle and rest <= {"number"}:  # "Number" alone could be a count
        return "vehicle"
    if rest == {"cost"} and (of_vehicle or words_of(head) & {"day", "route"}):
        return "vehicle_cost"
    if words == {"max"} and words_of(name) & {"hours", "minutes"}:
        return "max_duration"
    return _SYNONYMS.get(rest)


def candidates(heads: list[str], headers: Headers) -> dict[str, list[int]]:
    """Return the columns for each role: those that the user names, or have its name, or suit it."""
    named = {role: columns_named(head, heads) for role, head in headers.of_fleet.items()}
    found = {role: columns for role, columns in named.items() if columns}
    taken = {column for columns in found.values() for column in columns}
    roles = {
        at: role_of(head) for at, head in enumerate(heads) if at not in taken and len(head) < 200
    }
    for role in set(roles.values()) - found.keys():
        columns = [at for at in roles if roles[at] == role]
        exact = [at for at in columns if column_name(re.split(r"[(\[]", heads[at])[0]) == role]
        if role:
            found[role] = exact or columns[: 1 if role == "vehicle" else None]
    return found


def names_kinds(head: str) -> bool:
    """Return whether the header says that its column has kinds of vehicles, and not single ones."""
    return bool(words_of(head) & _KINDS) or head.lower().endswith("typ")


def length_in(text: str) -> Unit | None:
    """Return the length that a cost is for, as in "per km", "EUR/100 km" or "cost_mile"."""
    found = re.search(r"(?i)(?:/|(?<![a-z])(?:per|pro|je))[\s_]*((?:10+\s?)?[a-z]+)", text)
    units = map(unit_named, [found[1]] if found else words_of(text) - {"m"})
    return next((unit for unit in units if unit and unit.dimension == LENGTH), None)


def currencies_in(text: str) -> set[str]:
    codes = (own.upper()[:3] for own in _CURRENCY.findall(text))
    return {_SAME_CURRENCY.get(code, code) for code in codes}


def split_cost(text: str) -> tuple[str, str]:
    """Split a cell such as "€ 1.20/km" into its number, and what it is paid for."""
    number, *rest = re.split(r"(?i)(?=/|per\b|pro\b)", _CURRENCY.sub("", text), maxsplit=1)
    return number.strip(), "".join(rest)


def check_paid_for(role: str, text: str) -> None:
    """Refuse a cost whose unit, in a header's brackets or after a cell's number, is not ours."""
    words = words_of(_CURRENCY.sub("", text)) - {"in", "per", "pro", "je"}
    if role == "vehicle_cost":
        words -= _PER_ROUTE
    elif length_in(text):
        words = frozenset(own for own in words if not (own.isdecimal() or length_in(f"/{own}")))
    if words:
        ours = "route" if role == "vehicle_cost" else "distance, such as EUR/km"
        raise InputError(f"{role} cannot be in {text.strip('()[] ')!r}; it is a cost per {ours}")
