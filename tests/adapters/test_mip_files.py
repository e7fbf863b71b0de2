"""MPS and LP files mean what their formats define, and rounded numbers lead to no false proof."""

import math
from itertools import product

import pytest
from cpmodels.adapters import mip
from cpmodels.adapters.mip.lp import parse_lp
from cpmodels.adapters.mip.mps import parse_mps
from hypothesis import given
from hypothesis import strategies as st

from cpmodels import InputError


def mps(rows=" G c", columns=" x obj 1 c 1", rhs=" RHS c 2", more="", after=""):
    return f"NAME t\nROWS\n N obj\n{rows}\nCOLUMNS\n{columns}\nRHS\n{rhs}\n{more}\nENDATA\n{after}"


def optimum(model):
    found = mip.solve(model, workers=1)
    assert found.status in ("optimal", "infeasible")
    return found.objective


MOST_X = {"rows": " L c", "columns": " M 'MARKER' 'INTORG'\n x obj -1 c 1\n M 'MARKER' 'INTEND'", "rhs": " RHS c 5"}


@pytest.mark.parametrize(
    ("text", "best", "warning"),
    [
        (mps(rhs="    *RHS*  c  3"), 3, ""),
        (mps(columns=" *x* obj 1 c 1\n* x obj 1\n  * a remark").replace("obj", "*OBJ*"), 2, ""),
        (mps(" G c\n L d", " x obj 1 c 1\n x d 1", " RHS c 2 d 1e30"), 2, ""),
        (mps(rhs=" RHS c -1e30"), 0, ""),
        (mps(" E c", more="RANGES\n R c -1e30"), 0, ""),
        (mps(**MOST_X), -1, "integer columns with no bounds are binary"),
        (mps(**MOST_X, more="BOUNDS\n PL B x"), -5, ""),
        (mps(**MOST_X, more="BOUNDS\n LO B x 2"), -5, ""),
        (mps(rhs=" RHS c -7", more="BOUNDS\n UP B x -3"), -7, "a negative upper bound"),
        (mps(" G c\n G d", " x obj 1 c 1\n x d 1", " ONE c 2\n TWO d 9"), 2, "left out: TWO"),
        (mps(more="BOUNDS\n LO ONE x 3\n LO TWO x 4"), 3, "left out: TWO"),
        (mps(" G c\n N other"), 2, "left out: other"),
        (mps(after="IMPORTANCES\nx 2"), 2, "what follows ENDATA"),
        (mps(after="\n* the end\n\x1a"), 2, ""),
        ("*SENSE:Maximize\n" + mps(), 2, "the model is minimised"),
    ],
)
def test_mps_is_read_as_defined(text, best, warning, caplog):
    assert optimum(parse_mps(text)) == best
    assert len(caplog.records) == bool(warning) and warning in caplog.text


@pytest.mark.parametrize(
    ("parse", "text", "message"),
    [
        (parse_mps, mps(rhs=" RHS c 1e30"), "line 8: the row c cannot have that infinite"),
        (parse_mps, mps(rhs=" *RHS* d 3"), "line 8: the row d is not declared"),
        (parse_mps, mps(after="QUADOBJ\n x x 1"), "line 11: the section QUADOBJ comes after ENDATA"),
        (parse_lp, "min\n obj: end\nst\n x >= 2\n end - x >= 3\nEnd", "line 5: the model goes on after End"),
        (parse_lp, "min\n obj: end + x\nst\n x >= 1.5\ngenerals\n end\n x\nEnd", "line 6: the model goes on"),
        (parse_lp, "min\n obj: bin - x\nst\n x <= 5\ngenerals\n bin\n x\nEnd", "line 6: bin begins a section"),
        (parse_lp, "min\n obj: max\nst\n c: max >= 5\ngenerals\n max\nEnd", "line 6: a second objective"),
        (parse_lp, "min\n x\nst\n x >= 2 + 1\n y <= 3\nEnd", "line 4: a row ends with one number"),
    ],
)
def test_nothing_is_dropped_in_silence(parse, text, message):
    with pytest.raises(InputError, match=message):
        parse(text)


def test_a_keyword_is_a_name_where_it_begins_no_line(tmp_path):
    model = parse_lp("min\n obj: end\nst\n c: end >= 2\nend")
    assert optimum(model) == 2
    with pytest.raises(InputError, match="LP does not allow the name 'end'"):
        mip.write(tmp_path / "model.lp", model)


@pytest.mark.parametrize(
    ("text", "best"),
    [
        ("y + z\nst\n 0.1 y + 0.2 z = 0.30000000000000004\nbinary\n y z", 2),
        ("y\nst\n y <= 2.9999999999999996\ngeneral\n y", 3),
        ("y\nst\n y <= 2.9999999\ngeneral\n y", 3),
        ("y\nst\n y <= 2.99999\ngeneral\n y", 2),
        ("y\nst\n y >= 0\nbounds\n y <= 2.9999999\ngeneral\n y", 3),
        ("y\nst\n 0.33333334 y <= 1\nbounds\n y <= 9\ngeneral\n y", 3),
        ("y\nst\n 1e-7 y <= 1e-6\nbounds\n y <= 99\ngeneral\n y", 10),
        ("x\nst\n x <= 0.30000000000000004", 0.3),
    ],
)
def test_rounded_numbers_give_no_false_proof(text, best):
    assert optimum(parse_lp(f"max\n{text}\nend")) == best


@given(st.lists(st.tuples(*[st.integers(-4, 4)] * 3, st.booleans(), st.sampled_from([3, 7, 10])), max_size=2))
def test_rows_printed_to_eight_digits_keep_the_optimum_of_the_exact_ones(rows):
    def printed(value, divisor):
        return float(f"{value / divisor:.8g}")

    model = mip.Mip({name: mip.Variable(0, 3, True) for name in "xy"}, objective={"x": 2, "y": 3}, maximise=True)
    for a, b, side, is_equation, divisor in rows:
        terms, high = {"x": printed(a, divisor), "y": printed(b, divisor)}, printed(side, divisor)
        model.rows.append(mip.Row("r", terms, high if is_equation else -math.inf, high))
    values = [
        2 * x + 3 * y
        for x, y in product(range(4), repeat=2)
        if all(a * x + b * y == side if equal else a * x + b * y <= side for a, b, side, equal, _ in rows)
    ]
    assert optimum(model) == max(values, default=None)
