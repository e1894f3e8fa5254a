"""Long series take a faster road, which must end where `tomllib` does."""

import tomllib

import pytest

from wattfolio.scenario import InputError
from wattfolio.scenario.files.toml import parse_toml

MANY = "1.5, -2, 3e-1, " * 50


@pytest.mark.parametrize(
    "text",
    [
        f"a = [{MANY}]",
        f'[[m]]\nsell = {{ prices = [1, [\n{MANY}\n"closed"\n], [{MANY} -0.0]] }}\nat = 2026-03-13',
        f"a = [{MANY} +1, 1_000]\nb = [{MANY} +1]",
        f"a = [{MANY} # a remark\n 4]",
        f"# a = [{MANY}]\nb = [{MANY}]",
        f'a = "[{MANY}]"',
        f"a = '''\n[{MANY}]'''\nb = [{MANY}]",
    ],
    ids=range(7),
)
def test_a_long_series_reads_as_in_tomllib(text):
    assert repr(parse_toml(text)) == repr(tomllib.loads(text))


@pytest.mark.parametrize("series", [f"{MANY},", f"{MANY} 1.", f"{MANY} 01", f"{' ' * 600},"], ids=range(4))
def test_a_slip_in_or_after_a_long_series_keeps_its_line(series):
    before = "a = [" + "1,\n" * 300 + "]\n"
    for text in (f"{before}b = [{series}]", f"{before}b = = 1"):
        with pytest.raises(InputError, match="at line 302"):
            parse_toml(text)
