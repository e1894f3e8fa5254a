"""Units that a column's name states, as in "Wind (kW)" or "price_eur_mwh"."""

import re

_MEGA = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3}
_VOLUME = re.compile(r"(?<![^\W_])(?:([kmg])w(h?)(?![^\W_])|(?<=[(\[])w(h?)(?=[)\]]))", re.IGNORECASE)
_PER_KWH = re.compile(r"(?:(?<![a-z])(c|ct|cents?|p|c€|ceur|¢))?[\s_]*(?:/|per|_)[\s_]*kwh", re.IGNORECASE)


def volume_unit(name: str) -> tuple[str, float, bool]:
    """The unit as written, its size in MW or MWh, and whether it is one of energy. MW if none is stated."""
    name = re.sub(r"(?<=[a-z])(?=[kKMG]Wh?$)", " ", re.sub("(?i)(?<=w)h/h", "", name))  # windKW, kWh/h
    if "/" in name or not (unit := _VOLUME.search(name)):
        return "MW", 1.0, False
    return unit[0], _MEGA[(unit[1] or "").lower()], bool(unit[2] or unit[3])


def price_factor(name: str) -> float:
    """What turns the column's prices into whole money per MWh."""
    unit = _PER_KWH.search(name)
    return 1.0 if not unit else 10.0 if unit[1] else 1000.0
