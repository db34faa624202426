import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from forward_models.errors import InputError
from synth.files import csv_text, read_csv, write_csv

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=60)


def test_formulas_are_guarded_and_negative_numbers_are_not():
    frame = pd.DataFrame({"=a": ["@b", " +c", "-1+1"], "mixed": [-1, None, "-2.5"], "db": -0.1})
    frame["kind"] = pd.Categorical(["=d", "e", "e"])
    before = frame.copy()
    assert (
        csv_text(frame) == "'=a,mixed,db,kind\n'@b,-1,-0.1,'=d\n' +c,,-0.1,e\n'-1+1,-2.5,-0.1,e\n"
    )
    pd.testing.assert_frame_equal(frame, before)


@SEEDED
@given(st.lists(st.floats(), min_size=1, max_size=6))
def test_numbers_come_back_exactly(saved, values):
    frame = pd.DataFrame({"value": values, "seed": 2**62 + 1, "stopped": True})
    for table in (frame, frame[["value"]]):
        write_csv(path := saved(""), table)
        pd.testing.assert_frame_equal(read_csv(path), table, check_exact=True)


@SEEDED
@given(st.lists(st.text("=+-@'\t\r\n\", aλ", min_size=1, max_size=5), min_size=1, max_size=4))
def test_text_comes_back_exactly_and_is_never_a_formula(saved, texts):
    frame = pd.DataFrame({texts[0]: [*texts, "NA"], "count": 1})
    write_csv(path := saved(""), frame)
    assert read_csv(path).to_dict("list") == frame.to_dict("list")
    for row in csv.reader(io.StringIO(path.read_bytes().decode(), newline="")):
        assert not row[0].lstrip().startswith(tuple("=+-@"))


def test_an_empty_table_keeps_its_columns(saved):
    frame = pd.DataFrame({"driver": np.array([], dtype=object), "fitness": []})
    assert list(read_csv(saved(csv_text(frame)))) == ["driver", "fitness"]


@pytest.mark.parametrize("content", ["", "a,b\n1,2\n1,2,3", "a\n1,2", b"a\n\xff"])
def test_other_files_are_refused(saved, content):
    with pytest.raises(InputError, match="not a table of results"):
        read_csv(saved(content))
