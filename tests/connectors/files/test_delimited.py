"""CSV as people save it and type it."""

import json

import pytest

from shortlist.core.errors import ShortlistError
from support.inputs import hashes, read_file, write

CLEAN = "id,covers,quality\n007,a|b,1.5\n1e5,c,1234.5\n"


@pytest.fixture
def read(tmp_path):
    return lambda text, roles, **rest: read_file(write(tmp_path / "in.csv", text), roles, **rest)


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.strip(),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",,\n"),
        CLEAN.replace("\n", "\n\n,,\n"),
        "Tickets, by topic\nExported,today\n\n" + CLEAN,
        "Tickets,,\n" + CLEAN + "\x1a",
        CLEAN + CLEAN,
        "id;covers;quality\n007;a,b;1,5\n1e5;c;1.234,5\n",
        "sep=;\nid;covers;quality\n007;a|b;1,5\n1e5;c;1 234,50\n",
        ' ID ,Covers,QUALITY\n007,"a\nb",1.5\n"1e5" ,[\'c\'],"$1,234.50"\n',
        'id,covers,quality\n="007",a;b,1.5\n"=""1e5""",c,1234.5\n',
        "Op,id,covers,quality\nINSERT,007,a|b,1.5\n,x,y,1\n Delete,x\ninsert,1e5,c,1234.5\n",
    ],
)
def test_each_way_to_write_a_table_gives_the_same_items(read, text):
    result = read(text, "covers quality")
    assert result.column("covers") == {"007": hashes("a", "b"), "1e5": hashes("c")}
    assert result.column("quality") == {"007": 1.5, "1e5": 1234.5}


def test_a_row_is_its_own_meta_less_its_vector(read):
    result = read("sku,x,y,title\n007,1,2,Hat\n", "vector", id="sku", vector="x..y")
    assert json.loads(result.column("meta")["007"]) == {"sku": "007", "title": "Hat"}


def test_a_meta_column_may_hold_json(read):
    result = read('id,meta\n1,"{""a"": 1.10}"\n2,plain\n3,\n', "")
    assert result.column("meta") == {"1": '{"a": 1.10}', "2": '"plain"', "3": None}


def test_row_numbers_serve_as_ids_and_that_is_said_once(read, caplog):
    for _ in range(2):
        result = read("Title\n\nsku,text\na,x\n\nb,y\n", "text", batch_size=1)
        assert result.column("text") == {"1": "x", "2": "y"}
    (message,) = caplog.messages
    assert "--field id=sku" in message


def test_a_row_that_looks_like_a_sum_is_pointed_out(read, caplog):
    read("id,cost\na,1\nb,2\nTotal,3\n", "cost")
    assert "line 4 is read as an item, but may be a sum" in caplog.text


def test_one_column_needs_no_quotes(read):
    assert read("text\nred, warm\nblue; cold\n", "text").column("text") == {
        "1": "red, warm",
        "2": "blue; cold",
    }


def test_clear_cells_settle_the_unclear_ones(read):
    result = read("id;cost;time\na;1.234;01/02/1970\nb;0,5;13/01/1970\n", "cost time")
    assert (result.column("cost")["a"], result.column("time")["a"]) == (1234, 31 * 86_400_000)


@pytest.mark.parametrize(
    ("role", "cell", "hint", "value"),
    [
        ("cost", '"1,234"', "decimal-comma", 1.234),
        ("time", "1/2/1970", "month-first", 86_400_000),
        ("time", "25570.5", "spreadsheet-days", 129_600_000),
    ],
)
def test_an_unclear_cell_asks_for_a_hint(read, role, cell, hint, value):
    text = f"id,{role}\na,{cell}\n"
    (reason,) = read(text, role).reasons
    assert all(words in reason for words in ("line 2", "ambiguous", hint))
    assert read(text, role, **{role: f"{role} as {hint}"}).column(role) == {"a": value}


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ('2,"open', "a quote is out of place"),
        ("2,red, warm", "3 cells, but the header has 2"),
        (",x", 'no value for "id"'),
        ("2", 'no value for "text"'),
    ],
)
def test_a_bad_row_is_named_by_its_line_and_costs_no_other(read, line, said):
    result = read(f'id,text\n1,"a\nb"\n{line}\n3,x\n4,"y"\n', "text")
    assert list(result.live) == ["1", "3", "4"]
    (reason,) = result.reasons
    assert "in.csv, line 4: " in reason
    assert said in reason


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("1.5,2\n3,4\n", "no header"),
        ("id,text,text\n1,a,b\n", "two columns"),
        ("oops\n", "line 1: it is not JSON"),
    ],
)
def test_an_unclear_header_is_refused(read, text, said):
    with pytest.raises(ShortlistError, match=said):
        read(text, "text")


def test_a_misspelt_column_is_not_taken_for_a_failed_condition(read):
    assert "Try --where with stock" in read("id,stock\n1,2\n", "", where=["stok>0"]).reasons[0]
