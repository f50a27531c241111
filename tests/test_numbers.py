import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from graphpops import InputError
from graphpops._numbers import parse_numbers


def parse(cells, **options):
    return parse_numbers(cells, "row {}".format, **options)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ([" 1.5 ", "−2", "+3e2", ".5"], [1.5, -2, 300, 0.5]),
        (["1,5", "-2,250", "3"], [1.5, -2.25, 3]),
        (["0,125", "1,234"], [0.125, 1.234]),
        (["1,234.5", "1,234"], [1234.5, 1234]),
        (["1.234,5", "1.234"], [1234.5, 1234]),
        (["1 234,5", "12\u00a0000"], [1234.5, 12000]),
        (["2.1997*^-6", "1.0D+02"], [2.1997e-6, 100]),
        (["－０．３１"], [-0.31]),
        ([True, 2], [1, 2]),
    ],
)
def test_numbers_are_read_as_people_write_them(cells, expected):
    assert parse(cells).values.tolist() == expected


def test_each_unusable_value_has_its_reason():
    found = parse(["1", "", "NA", None, "-inf", "1e999", "<-3.3", "≥ 10", "5 mM", "1_0"])
    expected = ["missing"] * 3 + ["infinite"] * 2 + ["censored"] * 2 + ["not a number"] * 2
    assert found.reasons == dict(enumerate(expected, start=1))
    assert np.isnan(found.values[1:]).all()


@pytest.mark.parametrize("cells", [["1,234", "5"], ["1,5", "2.5"], ["2,5", "1.234"]])
def test_an_ambiguous_decimal_mark_is_never_guessed(cells):
    with pytest.raises(InputError, match="row 0"):
        parse(cells)


def test_a_semicolon_file_settles_the_comma():
    assert parse(["1,234"], comma_expected=True).values.tolist() == [1.234]


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False)), st.sampled_from(".,"), st.sampled_from("-−"))
def test_any_float_survives_any_spelling(values, mark, minus):
    values = [0.5, *values]
    assert parse([repr(value).replace(".", mark).replace("-", minus) for value in values]).values.tolist() == values
