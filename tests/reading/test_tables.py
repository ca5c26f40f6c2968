import io

import pytest
import xlsxwriter

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.reading.delimited import parse_grid
from feedermarket.tasks.reading.numbers import numbers
from feedermarket.tasks.reading.workbook import workbook_grids


def table(text, *required):
    return parse_grid(text, "f.csv").table_with(required or ["x"])


@pytest.mark.parametrize(
    "text",
    [
        "bus,p_mw\n007,1.5\n7,2\n",
        "BUS;P MW\n007;1,5\n7;2",
        "Loads, spring\nBy bus, in MW\n\nbus\tp_mw\n007\t1,5\n\t\n7\t2\n\t\n",
        'sep=|\nbus|p_mw\n="007"|1.5\n7|2\n',
        ' "Bus" , "p-mw" ,\n "007" , "1,5" ,\n 7 , 2 ,\n',
        "bus,p_mw\n007,1.5\nbus,p_mw\n7,2\n",
        '"bus,p_mw"\n"007,""1,5"""\n\n"7,2"\n',
        "bus,p_mw,note\n007,1.5,a;b\n7,2,c;d\n",
    ],
)
def test_one_table_as_people_save_it(text):
    loads = table(text, "bus", "p_mw")
    assert loads.frame["bus"].to_list() == ["007", "7"]
    assert numbers(loads, "p_mw").to_list() == [1.5, 2]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('x\n"1,234.5"\n"2,000"\n', [1234.5, 2000]),
        ("x;y\n1.234,5;a\n2.000;b\n", [1234.5, 2000]),
        ("x;y\n1.234;0,5\n", [1234]),
        ("x;y\n1.234;0.5\n", [1.234]),
        ("x,y\n1.234,a\n", [1.234]),
        ('x,y\n"1,234",0.5\n', [1234]),
        ('x,y\n1.234,"0,5"\n', [1234]),
        ("x;y\n1\u00a0234,5;a\n\u22122;b\n", [1234.5, -2]),
        ("x\n$ -  \n- €\n$2\n", [0, 0, 2]),
        ("x\n($3.50)\n１２\n1E-08\n2.5-\n", [-3.5, 12, 1e-8, -2.5]),
    ],
)
def test_numbers(text, expected):
    assert numbers(table(text), "x").to_list() == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('x,y\n"1,234",1\n', "row 2: x '1,234' could have a decimal mark or a thousands separator"),
        ("x;y\n1.234;1\n", "row 2: x '1.234' could have a decimal mark"),
        ("x;y\n1.5;a\n2.5;b\n3,5;c\n", "row 4: x '3,5' has a different decimal mark"),
        ("x\n0.5\ninf\n", "row 3: x 'inf' is not a number"),
        ("w,x\na,1,5\n", "row 2: has more cells than the header"),
        ("x,X\n1,2\n", "two columns are named 'x'"),
        ('x,y\n1,"open\n2,3\n', "row 2: is not valid CSV"),
        ("a,b\n1,2\n", "the header has no column x"),
    ],
)
def test_refusals_name_the_row_and_the_cause(text, message):
    with pytest.raises(FeedermarketError, match=message):
        numbers(table(text), "x")


def test_faults_are_collected_with_the_rows_an_editor_shows():
    faults = []
    values = numbers(table('Title\n\nx,note\n1,"two\nlines"\none,\n\n3,\nfour,\n'), "x", faults)
    assert values.to_list() == [1, None, 3, None]
    assert [fault.row for fault in faults] == [6, 9]


def sheet_with(cells):
    data = io.BytesIO()
    with xlsxwriter.Workbook(data) as workbook:
        sheet = workbook.add_worksheet("s")
        for place, value in cells.items():
            sheet.write(place, value)
    return workbook_grids(data.getvalue(), "f.xlsx")["s"].table_with(["x"])


def test_a_workbooks_text_is_told_from_its_numbers():
    cells = {"B3": "x", "C3": "y", "C4": "1.234,5"}
    assert numbers(sheet_with(cells | {"B4": 12.017}), "x").to_list() == [12.017]
    as_text = sheet_with(cells | {"B4": "12.017"})
    assert numbers(as_text, "x").to_list() == [12017]
    assert as_text.rows.to_list() == [4]


def test_a_stray_cell_in_the_far_corner_is_refused_before_loading():
    with pytest.raises(FeedermarketError, match="column XFD and row 1,048,576"):
        sheet_with({"A1": "x", "XFD1048576": 1})
