"""Marks a workbook's cells that have no value, so that one is refused only if it is used."""

# A faulty cell's text is this marker, followed by the reason. It is a Unicode noncharacter, so
# ordinary text never contains it.
FAULT = "\ufdd0"
NEVER_CALCULATED = (
    f"{FAULT}holds a formula that was never calculated; open the file in a spreadsheet and save it"
)


def error_cell(error: str) -> str:
    """Return the text that stands for a cell with a spreadsheet error such as #N/A."""
    return f"{FAULT}holds the error {error}"
