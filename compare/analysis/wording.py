"""Numbers as people read them, for the terminal and the report alike."""

from ...scenario.scoring import OPTIMAL_GAP

ABSENT = "-"


def money(value: float | None, scale: float = 100.0) -> str:
    """Two decimals, or more where the sums at hand, of about `scale`, are small."""
    if value is None:
        return ABSENT
    decimals = 2 if abs(scale) >= 100 or not scale else 4
    return f"{round(value, decimals) + 0.0:,.{decimals}f}"


def percent(fraction: float | None) -> str:
    """A gap. Under the solver's tolerance it is 0."""
    if fraction is None:
        return ABSENT
    if abs(fraction) <= OPTIMAL_GAP:
        return "0%"
    value = 100 * fraction
    decimals = 1 if abs(value) >= 10 else 2 if abs(value) >= 0.1 else 3 if abs(value) >= 0.01 else 4
    return f"{value:,.{decimals}f}%"


def gap_range(gap: float, open_gap: float) -> str:
    """From the best known schedule to the bound, where the proof left `open_gap` between them."""
    least, most = percent(max(gap - open_gap, 0.0)), percent(gap)
    return f"{least} to {most}" if open_gap and least != most else most


def duration(seconds: float | None) -> str:
    if seconds is None:
        return ABSENT
    value, unit = (1000 * seconds, "ms") if seconds < 0.9995 else (seconds, "s")
    return (
        f"{value:,.0f} {unit}"
        if value >= 99.5
        else f"{value:.0f} {unit}"
        if value >= 9.95
        else f"{value:.2g} {unit}"
    )


def count(number: float, noun: str) -> str:
    return f"{number:,.0f} {noun}{'' if number == 1 else 's'}"


def listing(names: list[str], most: int = 6) -> str:
    shown = names if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def pair_name(method: str, start: str) -> str:
    if start == "outside":
        return f"{method} (outside)"
    return method if start == "none" or method == "exact" else f"{method} from {start}"
