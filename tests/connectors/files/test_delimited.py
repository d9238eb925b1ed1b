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


@pytest.mark.parametrize(
    ("text", "cost"),
    [
        ('id,text,cost\na,"Milk 1,5 l",1.250\n', 1.25),
        ('id,covers,cost\na,"1,2",1.250\n', 1.25),
        ("id;covers;cost\na;1,2;1.250\n", 1.25),
        ("id;litres;cost\na;1,5;1.250\nb;1;2.5\n", 1.25),
        ("id;litres;cost\na;1,5;1.250\n", 1250),
        ("id;version;cost\na;2.1;1.250\nb;2.2;0,5\n", 1250),
    ],
)
def test_only_numbers_show_the_decimal_mark_and_a_columns_own_come_first(read, text, cost):
    assert read(text, "cost").column("cost")["a"] == cost


def test_a_quoted_comma_in_another_column_settles_nothing(read):
    (reason,) = read('id,sizes,cost\na,"1,2",1.250\n', "cost").reasons
    assert "ambiguous" in reason


@pytest.mark.parametrize(
    ("text", "path", "vector"),
    [
        ('id,v\na,"1.250,3"\n', "v", [1.25, 3]),
        ("id;v\na;1.250 0,5\n", "v", [1250, 0.5]),
        ('id,x,y\na,"1,250","0,5"\n', "x..y", [1.25, 0.5]),
    ],
)
def test_a_vectors_own_numbers_show_its_decimal_mark(read, text, path, vector):
    assert read(text, "vector", vector=path).column("vector") == {"a": vector}


@pytest.mark.parametrize("cell", ["x:4,5|y", "x:4.5, y:1", "x=4,5;y=1", "x:4.5 y:1", "x:4,5,y:1"])
def test_each_way_to_write_weights_gives_the_same(read, cell):
    item = read(f'id,features,other\na,"{cell}","2,5"\n', "features").live["a"]
    assert (item["features"], item["features_weights"]) == (hashes("x", "y"), [4.5, 1])


def test_a_name_that_comes_twice_in_a_cell_keeps_both_weights(read):
    item = read("id,features\na,x:1|y:5|x:2\n", "features").live["a"]
    assert (item["features"], item["features_weights"]) == (hashes("x", "y", "x"), [1, 5, 2])


@pytest.mark.parametrize(("weight", "said"), [("NaN", "NaN"), ("inf", "infinity"), ("-1", "neg")])
def test_a_bad_weight_in_a_cell_is_not_taken_for_a_name(read, weight, said):
    assert said in read(f"id,features\na,x:100|y:{weight}\n", "features").reasons[0]


@pytest.mark.parametrize(
    "rows",
    [
        ["1,image,red", "2,text,lost", "3,video,cat"],
        ["a,image,red", "b,text,lost", "c,video,cat"],
        ["1,a|b,red", "2,ml|text|features|x,lost", "3,c,cat"],
    ],
)
def test_a_cell_that_says_text_makes_no_header_of_its_row(read, rows):
    result = read("\n".join(["sku,kind,body", *rows]), "text", id="")
    assert len(result.reasons) == 3
    assert "sku, kind, body" in result.reasons[0]


def test_stray_quotes_between_tabs_swallow_no_rows(read):
    result = read('id\ttext\n1\t"Best\n2\tlate\n3\tis 6"\n4\t"two\nlines"\n', "text")
    assert result.column("text") == {"1": '"Best', "2": "late", "3": 'is 6"', "4": "two\nlines"}


@pytest.mark.parametrize(
    ("cell", "operand", "right", "wrong"),
    [
        ('"1,234"', "1234", "decimal-point", "decimal-comma"),
        ("01/02/2024", "2024-01-02", "month-first", "day-first"),
    ],
)
def test_a_condition_asks_for_a_hint_and_takes_it(read, cell, operand, right, wrong):
    text = f"id,x\na,{cell}\n"
    assert "--where 'x as " in read(text, "", where=[f"x={operand}"]).reasons[0]
    assert list(read(text, "", where=[f"x as {right}={operand}"]).live) == ["a"]
    assert not read(text, "", where=[f"x as {wrong}={operand}"]).live


@pytest.mark.parametrize(
    ("cell", "tokens"),
    [
        ("[ 1 22  3]", [1, 22, 3]),
        ("['x' 'y z']", ["x", "y z"]),
        ("('x', 'y')", ["x", "y"]),
        ("('x',)", ["x"]),
        ("(1, 2)", [1, 2]),
        ("set()", []),
        ("['1 ... 10', 'x']", ["1 ... 10", "x"]),
        ("(new)|x (old)", ["(new)", "x (old)"]),
    ],
)
def test_lists_as_python_prints_them(read, cell, tokens):
    assert read(f'id,covers\na,"{cell}"\n', "covers").column("covers") == {"a": hashes(*tokens)}


def test_a_list_that_numpy_cut_short_is_refused(read):
    assert "must be a list" in read("id,covers\na,[0 1 2 ... 7 8 9]\n", "covers").reasons[0]


@pytest.mark.parametrize(
    ("options", "kept"),
    [
        ({"covers": "tags", "where": ["tags=sale"]}, "ab"),
        ({"covers": "tags", "where": ["tags!=sale"]}, "cd"),
        ({"where": ["tags=sale"]}, "b"),
        ({"where": ["tags as |=sale"]}, "a"),
        ({"where": ["gone=null"]}, "abc"),
        ({"where": ["gone>2024-01-01"]}, "d"),
        ({"where": ["gone='NULL'"]}, "a"),
        ({"where": ["gone<'A'"]}, "d"),
        ({"where": ["day as spreadsheet-days>2025-02-28"]}, "ab"),
        ({"where": ["day as days<2095-03-03"]}, "cd"),
    ],
)
def test_a_condition_sees_the_list_the_null_or_the_date_in_a_cell(read, options, kept):
    rows = ["a,sale|new,NULL,45718", "b,['sale'],\\N,45718", "c,new,,45700", "d,,2025-01-01,1"]
    result = read("\n".join(["id,tags,gone,day", *rows]), "", **options)
    assert "".join(result.column("id")) == kept


def test_a_count_of_days_is_not_compared_as_seconds(read):
    (reason,) = read("id,day\na,45717\n", "", where=["day>2025-01-01"]).reasons
    assert "--where 'day as days>...' or 'as spreadsheet-days'" in reason


@pytest.mark.parametrize(
    "cell", ["202503011200", "20250301120000", "Mar 1 2025 04:00 PST", "Mar 1 2025 21:00 JST"]
)
def test_more_ways_to_write_noon(read, cell):
    assert read(f"id,time\na,{cell}\n", "time").column("time") == {"a": 1_740_830_400_000}


def test_joined_files_may_each_have_a_byte_order_mark(read):
    result = read('\ufeff"id",text\na,x\n\ufeff"id",text\nb,y\n', "text")
    assert result.column("text") == {"a": "x", "b": "y"}


def test_the_nameless_index_of_pandas_heads_a_table(read):
    result = read(",title\ns1,red shoe\ns2,blue hat\n", "")
    assert json.loads(result.column("meta")["1"]) == {"title": "red shoe"}


def test_a_columns_name_may_hold_a_comma_or_dots(read):
    text = 'id,"Tags, all",Notes...\na,x,y\n'
    assert """covers='"Tags, all"'""" in read(text, "covers", covers="Tags all").reasons[0]
    assert read(text, "covers", covers='"Tags, all"').column("covers") == {"a": hashes("x")}
    assert read(text, "covers", covers="Notes...").column("covers") == {"a": hashes("y")}


def test_a_title_in_the_second_column_is_no_header(read):
    result = read(",Sales report,\nname,about,price\nx,hat,1\n", "")
    assert json.loads(result.column("meta")["1"]) == {"name": "x", "about": "hat", "price": "1"}
