"""The forms that every table may take, tried through the layout reader."""

import contextlib
import io
import warnings
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from forward_models.errors import InputError
from synth.files import read_element_pattern, read_layout, read_mask, read_touchstone

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=80)
EXPECTED = {"x_wl": [-0.5, 0, 1.125], "phase_deg": [10, -20.5, 30]}
ROWS = [["x_wl", "phase_deg"], [-0.5, 10], [0, -20.5], [1.125, 30]]


def read(path):
    return {name: column.tolist() for name, column in read_layout(path, by_port=False).items()}


@st.composite
def saved_forms(draw):
    """A layout, and the bytes of one of the ways to save it."""

    def choose(*options):
        return draw(st.sampled_from(options))

    x = sorted(draw(st.sets(st.integers(-99_999, 99_999), min_size=1, max_size=6)))
    layout = {
        "x_wl": [value / 10_000 for value in x],
        "phase_deg": [draw(st.integers(-1800, 1800)) / 10 for _ in x],
    }
    encoding = choose("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    delimiter = choose(",", ", ", ";", "\t", "|", " ", "   ")
    mark, quote = choose(".", ","), choose("", '"')
    quote = '"' if mark in delimiter else quote
    minus = choose("-", "\u2013" if encoding == "cp1252" else "\u2212")
    number, case = choose("{:.4f}", "{:+.4f}", "{:.6E}"), choose(str.lower, str.upper, str.title)
    header = [choose("x_wl", "x (wl)", "x[lambda]"), choose("phase_deg", "phase (°)"), "note"]
    rows = [
        [number.format(value).replace(".", mark).replace("-", minus) for value in row] + ["é"]
        for row in draw(st.permutations(list(zip(*layout.values(), strict=True))))
    ]
    order = draw(st.permutations(range(3)))
    lines = [
        delimiter.join(quote + row[column] + quote for column in order)
        for row in [list(map(case, header)), *rows]
    ]
    for filler in draw(st.lists(st.sampled_from(["", "  ", delimiter * 2, "# 1, 2"]), max_size=3)):
        lines.insert(draw(st.integers(0, len(lines))), filler)
    title = choose([], ["An 8 x 8 array, rev. 2; März"], ["Date,2024", "Positions"], ["2024"])
    return layout, choose("\n", "\r\n", "\r").join(title + lines).encode(encoding)


@SEEDED
@given(saved_forms())
def test_any_mix_of_habits_gives_the_clean_result(saved, form):
    layout, data = form
    assert read(saved(data)) == layout


@SEEDED
@given(st.lists(st.integers(-3_000_000, 3_000_000), min_size=1, max_size=5, unique=True), st.data())
def test_grouped_digits_are_read_rightly_or_refused(saved, thousandths, data):
    group, mark = data.draw(st.sampled_from([",.", ".,", " ,", "'.", "\u202f,"]))
    values = sorted({round(v / 1000, data.draw(st.integers(0, 3))) + 0.0 for v in thousandths})
    values = [750.0, *(value for value in values if value != 750)]
    cells = [f"{value:,.3f}".rstrip("0").rstrip(".") for value in values]
    cells = [cell.translate({ord(","): group, ord("."): mark}) for cell in cells]
    text = "element;x_wl\n" + "\n".join(f"{n};{cell}" for n, cell in enumerate(cells))
    try:
        assert read(saved(text)) == {"x_wl": values}
    except InputError as error:
        assert "thousands separators" in str(error)


PIECES = [*'01925.,;\t "#-e\n\n\n', "x", "y_wl", "angle", "upper", "gain", "mm", "inf", "1e999"]


@SEEDED
@given(st.lists(st.sampled_from(PIECES)).map("".join) | st.binary(), st.sampled_from(range(4)))
def test_rubbish_is_refused_and_never_crashes(saved, content, start):
    head = ["", "x,y\n0,0\n", "angle,upper\n", "# Hz S RI\n"][start]
    path = saved(head + content if isinstance(content, str) else content, "rubbish.s1p")
    for reader in (read_layout, read_mask, read_element_pattern, read_touchstone):
        with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore"):
            result = reader(path)
            if reader is read_layout:
                assert all(np.isfinite(column).all() for column in result.values())


@pytest.mark.parametrize(
    "text",
    [
        "# x_wl phase_deg\n-0.5 10\n0 -20.5 # centre\n1.125 30\n",
        "% x_wl, phase_deg\n-5D-1 10\n0 -20.5\n1.125 30\n\x1a",
        "sep=;\nx_wl;phase_deg;\n-0,5;10;\n0;-20,5;\n1,125;30;\n;;\n",
        "#,x_wl,phase_deg\n1,-.5,10\n2,0,-20.5\n3,1.125,30.",
        "```\n| x_wl | phase_deg |\n|---|---|\n| -0.5 | 10 |\n| 0 | -20.5 |\n| 1.125 | 30 |\n```",
        '"x\n(wl)",phase_deg,note\n-0.5,10,"two\nlines"\n0,-20.5,\n1.125,30',
        'x_wl,phase_deg,note\n-0.5,10,"\n0,-20.5,\n1.125,30,"',
        'x_wl,phase_deg,note\n-0.5,10,"open\n0,-20.5,\n1.125,30,',
        'Position,Drive\nx_wl,phase\n\'-0.5,\uff11\uff10\n0\u200b,-20.5\xa0\n="1.125",30',
        "x_wl,phase\n-0.5,10°\n0,-20.5 °\n1.125,30 deg",
    ],
)
def test_other_programs_habits(saved, text):
    assert read(saved(text)) == EXPECTED


def test_one_line_in_another_encoding_spoils_no_other(saved):
    data = "x (λ),phase (°),note\n-0.5,10,\n0,-20.5,\n".encode() + b"1.125,30,caf\xe9"
    assert read(saved(data)) == EXPECTED


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["750,5", "1.250"], [750.5, 1250]),
        (["750.5", "1,250"], [750.5, 1250]),
        (["750", "1 250", "1'300", "1.350,5"], [750, 1250, 1300, 1350.5]),
        (["0", "1,125"], [0, 1.125]),
        (["0", "1.125"], [0, 1.125]),
    ],
)
def test_the_rest_of_the_file_settles_a_doubtful_mark(saved, cells, values):
    assert read(saved("x_wl;y_wl\n" + ";0\n".join(cells) + ";0")) == {"x_wl": values}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no rows of numbers"),
        ("x_wl\n", "no rows of numbers"),
        ("x_wl;y_wl\n750;0\n1.250;0", "line 3: '1.250' may be 1.25 or 1250"),
        ('x_wl,y_wl\n0,0\n"1,250",0', "may be 1.25 or 1250"),
        ("x_wl;y_wl\n0.5;0\n1,250;0", "may be 1.25 or 1250"),
        ("element,x_wl\n1,0\n2,0,5", "line 3 has 3.*semicolons"),
        ("x_wl y_wl amplitude\n0 0 1\n1 1", "line 3 has 2"),
        ("x_wl,y_wl\n0,0\n1,", "'y_wl' on line 3 is empty"),
        ("x_wl\n0\nnan", "line 3 is nan"),
        ("x_wl\n0\n1e999", "line 3 is 1e999"),
        ("x_wl\n0\n#N/A\n1", "line 3: '#N/A'"),
        ("x_wl\n0\n#DIV/0!\n1", "line 3: '#DIV/0!'"),
        ("x_wl,y_wl\n0,0\n#####,1", "line 3: '#####'"),
        ("x_wl\n0\n10²", "not a number"),
        ("x_wl\n0\n1_0", "not a number"),
        ("x_wl\nn/a\n0\n1", "line 2: 'n/a'"),
        ("name,x_wl\nfirst,\nb,0\nc,1", "line 2 is empty"),
        ("name,x_wl\na,0\nb,1\nTotal,1.5", "total on line 4"),
        ("name,x_wl\na,0\nname,x_wl\nb,1", "line 3: 'x_wl'"),
        ("1,0\nelement,x_wl\n2,0.5", "line 1, above the header"),
        ("x_wl\n0\n0.5\nx_wl,y_wl\n1,1\n2,2", "above the header"),
        ("1;0\n2\t0.5\n3\t1", "line 2 has 2"),
        ("0.O,0\n0.5,0\n1,0", "No column is named x"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old .xls"),
        (b"PK\x03\x04 cut short", "not a whole .xlsx"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text"),
        ("x_wl\n0\n1".encode("utf-16")[:-1], "cut short"),
    ],
)
def test_a_fault_is_named_with_its_file_and_line(saved, content, cause):
    with pytest.raises(InputError, match=rf"table\.csv: .*({cause})"):
        read(saved(content))


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(InputError, match=f"Cannot read .*{path.name}"):
            read(path)


def workbook(hidden=(), merge=None, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
        if merge:
            sheet.merge_cells(merge)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def with_saved_value(data, cell_xml):
    """The workbook as a spreadsheet program would save it, with its formula in B3 worked out."""
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(stream, "w") as new:
        for name in old.namelist():
            head, found, rest = old.read(name).partition(b'<c r="B3">')
            new.writestr(name, head + cell_xml + rest.partition(b"</c>")[2] if found else head)
    return stream.getvalue()


def test_the_one_visible_sheet_with_a_header_is_read(saved):
    table = [["Array B"], [], *([None, *row] for row in ROWS)]
    data = workbook(notes=[["Cost"], [12]], old=ROWS[:2], layout=table, hidden=["old"])
    assert read(saved(data, "book.xlsx")) == EXPECTED
    with pytest.raises(InputError, match="sheets 'a', 'b' each hold a table"):
        read(saved(workbook(a=ROWS, b=ROWS), "book.xlsx"))


def test_a_stored_number_is_never_in_doubt(saved):
    assert read(saved(workbook(a=[["x_wl"], [1.125], [750]]))) == {"x_wl": [1.125, 750]}


def test_a_formula_stands_for_its_saved_value(saved):
    data = workbook(a=[*ROWS[:2], [0, "=B2-30.5"], ROWS[3]])
    for unsaved in (data, with_saved_value(data, b'<c r="B3"><f>B2</f><v>0</v></c>')):
        with pytest.raises(InputError, match=r"'phase_deg' on row 3 .* no saved value"):
            read(saved(unsaved))
    assert read(saved(workbook(notes=[["Count", "=1+2"]], a=ROWS))) == EXPECTED
    assert read(saved(with_saved_value(data, b'<c r="B3"><f>B2</f><v>-20.5</v></c>'))) == EXPECTED


def test_blank_formulas_and_merged_cells_in_a_mask(saved):
    rows = [["angle", "upper"], [0, -3], [10, '=""'], [20, -9]]
    data = with_saved_value(workbook(a=rows), b'<c r="B3" t="str"><f>""</f><v></v></c>')
    assert read_mask(saved(data)).upper_db == (-3, None, -9)
    assert read_mask(saved(workbook(a=rows, merge="B2:B3"))).upper_db == (-3, -3, -9)
