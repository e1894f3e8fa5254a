"""The values that tuning may give to each setting."""

import ast
import inspect
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from ...heuristics import Method
from ...scenario import InputError

FORMS = "Write step=0.01:0.5, size=20:100:10 for steps of 10, or kind=a,b,c."
LOGARITHMIC = 10  # a range whose ends differ by this factor is searched on a log scale
REACH = 4  # a plug-in's numbers are tried this many times smaller and larger


class Range(NamedTuple):
    """As it was written, as Optuna's distribution, and some values that show whether a method takes it."""

    text: str
    distribution: Any
    extremes: Sequence[Any]


def defaults_of(method: Method) -> dict[str, Any]:
    """The settings that the method has before it is tuned."""
    if method.algorithm:
        return method.algorithm.model_dump()
    assert method.plugin
    parameters = list(inspect.signature(method.plugin.function).parameters.values())[1:]
    return {
        each.name: each.default for each in parameters if each.default is not each.empty
    } | method.settings


def ranges_of(method: Method, given: Sequence[str]) -> dict[str, Range]:
    """Those given, or else the usual ones of every setting that the method's text leaves open."""
    defaults, texts = defaults_of(method), {}
    for entry in given:
        key, equals, text = (part.strip() for part in entry.partition("="))
        if not (key and equals) or (key := key.replace("-", "_")) in ("label", "preset"):
            raise InputError(f'--range: "{entry:.60}" is no range of a setting. {FORMS}')
        if key in texts:
            raise InputError(f"--range: {key} has two ranges. Keep one.")
        texts[key] = text
    if not given:
        usual = method.algorithm.ranges() if method.algorithm else _around(defaults)
        texts = {key: text for key, text in usual.items() if key not in method.settings}
    if not texts:
        raise InputError(
            f"{method.label} has no open setting to tune. Give it one, as in my_search(problem, step=0.1), "
            "or name one with --range step=0.01:0.5."
        )
    return {key: _parse(key, text, defaults.get(key)) for key, text in texts.items()}


def _around(defaults: dict[str, Any]) -> dict[str, str]:
    """A number up to 1 may be a probability, so its range ends there."""
    texts = {}
    for key, value in defaults.items():
        if isinstance(value, bool):
            texts[key] = "False,True"
        elif isinstance(value, int) and value > 0:
            texts[key] = f"{math.ceil(value / REACH)}:{value * REACH}"
        elif isinstance(value, float) and 0 < value < math.inf:
            texts[key] = f"{value / REACH}:{min(value * REACH, 1.0) if value <= 1 else value * REACH}"
    return texts


def _parse(key: str, text: str, default: Any) -> Range:
    from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

    unreadable = InputError(f'--range: "{key}={text:.60}" cannot be used. {FORMS}')
    if ":" not in text:
        choices = list(dict.fromkeys(_value(word.strip()) for word in text.split(",")))
        if len(choices) < 2 or "" in choices or set(text) & set("()[]{}"):
            raise unreadable
        return Range(text, CategoricalDistribution(choices), choices)
    numbers = [_value(word.strip()) for word in text.split(":")]
    if len(numbers) > 3 or not all(type(each) in (int, float) and abs(each) < 1e15 for each in numbers):
        raise unreadable
    low, high, *steps = numbers
    if low >= high or not all(0 < step <= high - low for step in steps):
        raise InputError(f'--range: "{key}={text}" must rise, by a step that fits in it. {FORMS}')
    whole = all(isinstance(each, int) for each in numbers) and not isinstance(default, float)
    scale = {"step": steps[0]} if steps else {"log": 0 < low <= high / LOGARITHMIC}
    distribution = (IntDistribution if whole else FloatDistribution)(low, high, **scale)
    return Range(text, distribution, [distribution.low, distribution.high])


def _value(word: str) -> Any:
    try:
        value = ast.literal_eval(word)
    except (ValueError, SyntaxError):
        return word
    return value if isinstance(value, int | float | str | None) else word


def rounded(value: Any, within: Range) -> Any:
    """A value that is short to print. It is rounded before it is tried, so what is printed was measured."""
    if not isinstance(value, float) or value in within.extremes:
        return value
    low, high = within.extremes
    digits = 3 + max(int(math.log10(max(abs(low), abs(high)) / (high - low))), 0)
    return min(max(float(f"{value:.{12 if within.distribution.step else digits}g}"), low), high)
