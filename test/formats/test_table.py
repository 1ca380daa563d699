import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wsn_localization.core.errors import InputError
from wsn_localization.formats.table import format_table, read_table

CLEAN = "t,id,range\n0.5,0090,1.25\n1.5,Küche,-2.5\n"


def read(tmp_path, content):
    path = tmp_path / "table.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    table = read_table(path, ["t", "id", "range"])
    return table.finite("t").tolist(), table.texts("id"), table.numbers("range").tolist()


SAME = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    **{f"newline {end!r}": CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",\n")},
    **{f"separator {mark!r}": CLEAN.replace(",", mark) for mark in (";", "\t", "|", "  ", " , ")},
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 't,id,range\n"0,5",0090,"1,25"\n"1,5",Küche,"-2,5"\n',
    "case and units": CLEAN.replace("t,id,range", "T (s),ID,Range [m]"),
    "other columns": "range,note,id,t\n1.25,,0090,0.5\n-2.5,x,Küche,1.5",
    "title": "sep=,\nRanges of Monday\n\n" + CLEAN,
    "title in a code page": "Büro\n".encode("cp1252") + CLEAN.encode(),
    "comments": "# " + CLEAN + "# paused, then on\n,,\n",
    "row of units": CLEAN.replace("range\n", "range\n[s],,[m]\n"),
    "two files joined": CLEAN.replace("1.25\n", "1.25\nt,id,range\n"),
    "code fence": f"```csv\n{CLEAN}```\n",
    "accents apart": CLEAN.replace("ü", "u\u0308"),
    "typeset minus": CLEAN.replace("-", "−"),
}


@pytest.mark.parametrize("name", SAME)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, name):
    assert read(tmp_path, SAME[name]) == ([0.5, 1.5], ["0090", "Küche"], [1.25, -2.5])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "\n2,A,far\n", "line 5, column range: 'far' is not a number"),
        (CLEAN + "2,A,1_0\n", "line 4, column range: '1_0' is not a number"),
        (CLEAN + "2,A\n", "line 4, column range: is empty"),
        (CLEAN + "2,,1\n", "line 4, column id: is empty"),
        (CLEAN + "nan,A,1\n", "line 4, column t: nan is not a finite"),
        (CLEAN + "2,A,1,5\n", "line 4: has 4 values"),
        (CLEAN + '2,A,"1,500"\n', "line 4, column range: the comma .* decimals or thousands"),
        (CLEAN + '2,"A,1\n3,B,1\n', "line 4: check its quotes"),
        (CLEAN + "\0\0", "line 4: holds zero bytes"),
        (CLEAN.encode("cp1252"), "line 3, column id: is not UTF-8"),
        (CLEAN.encode("utf-16")[:-1], "damaged"),
        (CLEAN.replace("range", "distance"), "line 1: no column range"),
        (CLEAN.replace("range", "range (mm)"), "column range is in mm"),
        (CLEAN.replace("range\n", "range\ns,,mm\n"), "line 2: column range is in mm"),
        (CLEAN + '2,A,"1,234.5"\n', "line 4, column range: .* thousands marks"),
        ("t,id,range,Range\n", "column range appears twice"),
        (b"PK\x03\x04", "workbook"),
        ("\n", "is empty"),
    ],
)
def test_a_fault_is_named_with_its_place(tmp_path, content, message):
    with pytest.raises(InputError, match=rf"table\.csv.*{message}"):
        read(tmp_path, content)


def test_bad_readings_and_odd_ids_are_passed_on(tmp_path):
    _, ids, ranges = read(tmp_path, "id,t,range\n#1,0,-inf\n1E3,1,-4500\nno,2,NaN\n")
    assert ids == ["#1", "1E3", "no"]
    assert ranges[:2] == [-math.inf, -4500] and math.isnan(ranges[2])


def test_an_id_with_a_point_does_not_count_against_decimal_commas(tmp_path):
    assert read(tmp_path, "t;id;range\n0,5;1.10;1,250\n") == ([0.5], ["1.10"], [1.25])


def test_no_id_is_written_as_a_formula_and_each_comes_back(tmp_path):
    ids = ["=1+1", "@A1", "+A", "-2,3", "'=x", "# 1", "#2", "-1", "'a", "0090"]
    for name in ids:
        text = format_table(["id", "t", "range"], [(name, "-1.5", "-inf")])
        assert read(tmp_path, text) == ([-1.5], [name], [-math.inf])
        assert text.split("\n")[1].lstrip('"')[0] not in "=@+-" or name == "-1"


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(st.integers(0, len(CLEAN)), st.text(',;"\n\r\t #.-e0a\0', max_size=6))
def test_a_damaged_table_gives_whole_rows_or_one_line(tmp_path_factory, place, damage):
    try:
        columns = read(tmp_path_factory.getbasetemp(), CLEAN[:place] + damage + CLEAN[place:])
    except InputError as error:
        assert "\n" not in str(error)
    else:
        assert len(set(map(len, columns))) == 1
