"""Finds the names, addresses, phone numbers and notes in a table of customers."""

import re
from collections.abc import Collection

from vrpsd.io.faulty_cells import FAULT
from vrpsd.io.sheets.grid import Row
from vrpsd.io.sheets.headers import CONTACT_ROLES, CUSTOMER_WORDS, Headers, words_of
from vrpsd.problem.places import Contact

# For each role: the words of which its header has one, and those that may stand beside them.
_HEADER_WORDS = {
    "name": (words_of("name company"), words_of("business")),
    "address": (
        words_of("address addr street postcode postal zip zipcode city town"),
        words_of("delivery shipping line full code 1 2 3 name"),
    ),
    "phone": (words_of("phone telephone tel mobile"), words_of("contact no nr number")),
    "notes": (
        words_of("note notes remark remarks comment comments instruction instructions memo"),
        words_of("delivery driver drivers s for the special access order 1 2"),
    ),
}
_ADDRESS_PARTS = [words_of(text) for text in ("post code", "house number", "house no", "address1")]
_ADDRESS_PARTS += [words_of(text) for text in ("street number", "street no", "address2")]


def contact_columns(
    cells: list[str], headers: Headers, taken: Collection[int]
) -> dict[str, list[int]]:
    """Return the columns under the header `cells` that hold each of `CONTACT_ROLES`.

    A column that the option `columns` names outranks all others. Apart from that, the columns
    `taken` are passed over. An address or the notes may fill several columns.
    """
    chosen = headers.roles(cells, tuple(role for role in CONTACT_ROLES if role in headers.named))
    free = {i: words_of(cell) for i, cell in enumerate(cells) if i not in taken and cell}
    found = {}
    for role, (keywords, others) in _HEADER_WORDS.items():
        fitting = [
            column
            for column, words in free.items()
            if (words & keywords and words <= keywords | others | CUSTOMER_WORDS)
            or (role == "address" and words in _ADDRESS_PARTS)
        ]
        found[role] = (
            [chosen[role]]
            if role in chosen
            else fitting[: None if role in ("address", "notes") else 1]
        )
    return found


def read_contacts(rows: list[Row], columns: dict[str, list[int]]) -> list[Contact]:
    """Return the contact of each row, or an empty list if no row has one."""
    if not any(columns.values()):
        return []

    def text(row: Row, role: str) -> str:
        cells = (row.cells[column] for column in columns[role])
        lines = (line for cell in cells if FAULT not in cell for line in cell.splitlines())
        # A phone number or a postcode gains ".0" in a column that pandas has taken for numbers.
        parts = (re.sub(r"^(\d+)\.0$", r"\1", line.strip(" ,")) for line in lines)
        return ", ".join(filter(None, parts))

    contacts = [Contact(*(text(row, role) for role in CONTACT_ROLES)) for row in rows]
    return contacts if any(map(any, contacts)) else []
