"""Money as a unit's numerator spells it: EUR, €, c€, öre, kEUR."""

import math
import re
from typing import NamedTuple

# In lower case and without accents. A key lists the currencies that its words can stand for.
_CROWNS = "SEK NOK DKK ISK"
_WHOLE = {
    "EUR": "€ euro euros",
    "GBP": "£ pound pounds",
    "USD CAD AUD NZD": "$ us$ a$ dollar dollars",
    _CROWNS: "kr krona kronor krone kroner",
    "CHF": "fr sfr franc francs franken",
    "PLN": "zl zloty",
    "CZK": "kc koruna",
    "HUF": "ft forint",
    "RON MDL": "lei leu",
    "BGN": "lv lev leva лв",
    "TRY": "₺ tl lira",
    "UAH": "₴ грн",
    "RUB": "₽ руб",  # noqa: RUF001
    "RSD": "din dinar",
    "HRK": "kn kuna",
    "ALL": "lek leke",
    "MKD": "den denar",
    "BAM": "km",
    "JPY CNY": "¥ yen yuan",
}
_HUNDREDTHS = {
    "": "c ¢ ct cts cent cents centime centimes centimo centimos centavos centesimi snt sentti sent senti "
    "centai centi centu centov λεπτα",
    "GBP": "p pence penny gbx",
    _CROWNS: "ore oere aurar",
    "CHF": "rp rappen",
    "PLN": "gr grosz grosze groszy",
    "CZK": "hal haler halere haleru",
    "HUF": "filler",
    "RON MDL": "ban bani",
    "BGN": "stotinki ст стотинки",
    "TRY": "krs kurus",
    "UAH RUB BYN": "kop коп",
    "HRK": "lipa lp",
    "RSD": "para",
    "BAM": "fening feninga",
    "ALL": "qindarka",
    "MKD": "deni",
    "USD": "usc",
}
_CODES = (
    "EUR GBP CHF SEK NOK DKK ISK PLN CZK HUF RON BGN HRK RSD BAM MKD ALL MDL UAH BYN RUB TRY GEL AMD AZN "
    "USD CAD AUD NZD JPY CNY RMB INR KRW BRL MXN CLP COP ARS PEN ZAR SGD PHP MAD ILS AED SAR THB TWD HKD"
)
# Words that mean money even with no "/MWh" after them.
_ALONE = re.compile(
    r"(?<![^\W\d])(?:k?(?:euros?|eur|gbp|usd|chf|sek|nok|dkk|pln|czk|huf|bgn)|(?:euro)?cents?|cts?|pence|ore"
    r"|rappen|[ck]?[€£$]|¢|(?<=[(\[])[cp](?=[)\]]))(?![^\W\d])"
)


class Money(NamedTuple):
    """`size` is in whole units, or NaN if it cannot be told. No `currencies` means any."""

    size: float
    currencies: frozenset[str]


_WORDS = {code.lower(): Money(1.0, frozenset([code])) for code in _CODES.split()} | {
    word: Money(size, frozenset(codes.split()))
    for size, names in ((1.0, _WHOLE), (0.01, _HUNDREDTHS))
    for codes, words in names.items()
    for word in words.split()
}
_SCALED = re.compile(r"(?P<before>cents?|cts?|[ckmt])?(?P<whole>.+?)-?(?P<after>cents?|cts?|c)?")
_MULTIPLIER = re.compile(r"x?(?:10{2,}|1?[,.']000|0[.,]0*1)|thousands?|millions?|mio|tsd|milli|mil")


def money_named(word: str) -> Money | None:
    if known := _WORDS.get(word := word.rstrip(".")):
        return known
    for parts in filter(None, (re.fullmatch(r"()(.+?)-?(cents?|cts?|c)", word), _SCALED.fullmatch(word))):
        before, whole, after = parts.groups()
        if (known := _WORDS.get(whole)) and known.size == 1 and (len(whole) > 2 or not whole.isalpha()):
            size = {"k": 1e3, "m": math.nan, "t": math.nan}.get(before, 0.01)
            return Money(math.nan if before and after else size, known.currencies)
    return None


def money_ending(words: list[str]) -> Money | None:
    """The money that the last words name, as in "euro cents" or "centimes d'euro"."""
    *_, before, last = ["", "", *(word for word in words if word not in ("de", "d", "of"))]
    if not (money := money_named(last)):
        return None
    if is_multiplier(before):
        return Money(math.nan, money.currencies)
    other = money_named(before) if len(before) > 2 or before in ("ct", "€", "£", "$") else None
    if other and {other.size, money.size} == {1.0, 0.01}:
        return Money(0.01, (other if other.size == 1 else money).currencies)
    return money


def is_multiplier(word: str) -> bool:
    return bool(_MULTIPLIER.fullmatch(word))


def money_alone(text: str) -> list[Money]:
    return [money for word in _ALONE.findall(text) if (money := money_named(word))]
