"""A frozen pydantic model whose errors name the place and the cure."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from .errors import InputError, suggest

# In TOML, a key belongs to the last [table] above it.
_MISPLACED = dict.fromkeys(
    ("allow_surplus", "periods", "period_minutes", "currency"), "Move it to the top, above the first [table]."
) | {"max_energy": "It belongs inside a market's sell or buy."}


def _place(location: Sequence[int | str], data: Any) -> str:
    """('markets', 2, 'sell', 'max') as 'markets "local", sell.max'."""
    text = ""
    for step in location:
        try:
            data = data[step]
        except (LookupError, TypeError):
            data = None
        if isinstance(step, str):
            text += f".{step}" if text and not text.endswith(" ") else step
        elif isinstance(data, Mapping) and isinstance(data.get("name"), str):
            text += f' "{data["name"]}", '
        else:
            text += f" entry {step + 1}, "
    return text.rstrip(", ")


def _explain(error: ValidationError, data: Mapping[str, Any]) -> str:
    first = error.errors()[0]
    match first["type"]:
        case "value_error":
            problem = first["msg"].removeprefix("Value error, ")
        case "missing":
            problem = "this key is missing. Add it."
        case "tuple_type":
            problem = "must be a list. In a file, write [a, b], or [[double brackets]] above each entry."
        case "model_type":
            kind = first["ctx"]["class_name"]
            problem = (
                f"must be one table of keys: {{ key = value }}, [single brackets], or {kind}(...) in Python."
            )
        case _:
            problem = f"{first['msg'].replace('Input should', 'must')}, not {first['input']!r:.60}."
    place = _place(first["loc"], data)
    return f"{place}: {problem}" if place else problem


if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)


class _ExplainsErrors(ModelMetaclass):
    # Not in __init__: pydantic calls that for nested models too, which would lose the outer place.
    def __call__(cls, /, *unnamed: Any, **keys: Any) -> Any:
        if unnamed:
            raise TypeError(f"{cls.__name__} takes its keys by name, as in {cls.__name__}(key=value).")
        try:
            return super().__call__(**keys)
        except ValidationError as error:
            raise InputError(_explain(error, keys)) from None


class Checked(BaseModel, metaclass=_ExplainsErrors):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if isinstance(data, Mapping):
            for key in data:
                if key not in cls.model_fields:
                    cure = suggest(str(key), cls.model_fields) if cls.model_fields else "Remove it."
                    raise ValueError(f'unknown key "{key}". {_MISPLACED.get(key, cure)}')
        return data

    def replace(self, **changes: Any) -> Self:
        """A checked copy with some keys changed."""
        return type(self)(**{key: getattr(self, key) for key in self.model_fields_set} | changes)
