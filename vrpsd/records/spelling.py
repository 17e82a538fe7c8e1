"""Spells the values of settings as a user types them."""

from typing import Any


def format_value(value: Any) -> str:
    """Return a setting's value as text for a label, as one types it: "null", "0.5" or "[1,2]"."""
    if isinstance(value, list | tuple):
        return f"[{','.join(map(format_value, value))}]"
    return "null" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)


def switch_mode(value: Any) -> str:
    """Return the mode that a value selects for a switch: "on" for True or "Yes", and so on."""
    word = str(value).lower()
    return {"true": "on", "yes": "on", "false": "off", "no": "off"}.get(word, word)
