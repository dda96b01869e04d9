import json

import pytest

from ftl_actors.feed.squad.players import MAX_PLAYERS, read_squad
from ftl_actors.refusals import UsageError
from tests.support.workbooks import workbook

HEAD = "name,team,role,base_price,sportmonks_id\n"
CLEAN = HEAD + "Kylian Mbappé,France,FWD,1142.5,96611\nThomas Müller,Germany,MID,98,\n"
PLAYERS = [
    ("Kylian Mbappé", "France", "FWD", 1142.5, "sportmonks:96611"),
    ("Thomas Müller", "Germany", "MID", 98, None),
]
AS_JSON = [
    {
        "name": "Kylian Mbappé",
        "team": "France",
        "role": "FWD",
        "basePrice": 1142.5,
        "sportmonksId": 96611,
    },
    {"Name": "Thomas Müller", "Team": "Germany", "Role": "mid", "base_price": "98"},
]


@pytest.fixture
def read():
    def read(text, saved_as="utf-8", encoding=None):
        raw = text if isinstance(text, bytes) else text.encode(saved_as)
        players = read_squad(raw, encoding).players
        return [(p.name, p.team, p.role, p.base_price, p.external_id) for p in players]

    return read


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "mac_roman", "cp850"]
)
def test_any_common_encoding_reads_the_same(read, encoding):
    assert read(CLEAN, encoding) == PLAYERS


def test_a_player_has_the_id_of_one_vendor(read):
    head = "name,team,role,API-Football ID,sportmonks_id\n"
    assert read(head + "A,T,GK,1946,")[0][-1] == "api_football:1946"
    with pytest.raises(UsageError, match="row 2: it has both sportmonks_id and api_football_id"):
        read(head + "A,T,GK,1946,7")
    with pytest.raises(UsageError, match="row 3: its api_football_id is also in row 2"):
        read(head + "A,T,GK,1946,\nB,T,GK,1946,")


SAVED_AS = {
    "semicolons, decimal comma": CLEAN.replace(",", ";").replace("1142.5", "1.142,50"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "separator hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "old Mac lines": CLEAN.replace("\n", "\r"),
    "title and empty rows": "Squads, June\n,,,,\n\n" + CLEAN.replace("\n", "\n,,,,\r\n\n"),
    "other headings": CLEAN.replace(HEAD, " Player ,CLUB,Position,Base Price (€),Sportmonks ID\n"),
    "role spellings": CLEAN.replace("FWD", "striker").replace("MID", "Midfielders"),
    "quoted money": CLEAN.replace("1142.5", '"€1,142.50"'),
    "spaced thousands": CLEAN.replace("1142.5", '"1\u202f142,5 €"'),
    "full-width digits": CLEAN.replace("1142.5", "114\uff12\uff0e\uff15"),
    "id as a float": CLEAN.replace("96611", "96611.0"),
    "odd spaces and accents": CLEAN.replace("n Mbappé", "n\xa0 Mbappe\u0301\u200b "),
    "headings repeated": CLEAN.replace("Thomas", HEAD + "Thomas"),
    "trailing separators": HEAD + CLEAN.removeprefix(HEAD).replace("\n", ",\n"),
    "Country for the team": CLEAN.replace("team", "Country"),
    "a country beside the club": CLEAN.replace("\n", ",Wales\n").replace("Wales", "Country", 1),
    "first and last names apart": CLEAN.replace("name", "First name,Last name")
    .replace("n Mb", "n,Mb")
    .replace("s Mü", "s,Mü"),
    "two roles": CLEAN.replace("FWD", '"FW,MF"').replace("MID", "MF/DF"),
    "a totals row": CLEAN + "Total,,,1240.5,\n",
    "a totals row with no label": CLEAN + ",,,1240.5,\n",
    "a workbook": workbook(
        Notes=[["Kept by the secretary"]],
        Squads=[
            ["World Cup squads"],
            [],
            ["Player", "Country", "Position", "Price", "Sportmonks ID"],
            ["Kylian Mbappé", "France", "FW,MF", 1142.5, 96611],
            ["Thomas Müller", "Germany", "MF", 98],
            ["Total", None, None, "=SUM(D4:D5)"],
        ],
    ),
    "JSON": json.dumps(AS_JSON),
    "JSON in an object": json.dumps({"players": AS_JSON}),
}


@pytest.mark.parametrize("how", SAVED_AS)
def test_a_list_as_people_save_it_reads_as_a_clean_one(read, how):
    assert read(SAVED_AS[how]) == PLAYERS


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Martin Ødegaard", "cp1252"),
        ("Simon Kjær", "cp1252"),
        ("Alexander Sørloth", "cp1252"),
        ("Gylfi Sigurðsson", "utf-8"),
        ("N\u2019Golo Kanté", "cp1252"),
        ("João Félix", "cp1252"),
        ("Adrien Tamèze", "cp1252"),
        ("Pascal Groß", "cp1252"),
        ("Jakub Błaszczykowski", "cp1250"),
        ("Wojciech Szczęsny", "cp1250"),
        ("Tomáš Souček", "cp1250"),
        ("Arda Y\u0131lmaz", "cp1254"),
        ("Marcos Acuña", "cp1252"),
        ("Артём Дзюба", "cp1251"),
        ("손흥민", "utf-16"),
        ("വിജയന്\u200d", "utf-8"),
        ("Saúl Ñíguez", "cp1252"),
        ("Nuno Simões", "cp1252"),
    ],
)
def test_a_name_keeps_its_letters(read, name, encoding):
    assert read(f"{HEAD}{name},Team,MID,100,\n", encoding)[0][0] == name


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Luka Modrić", "cp1250"),
        ("Mario Mandžukić", "cp1250"),
        ("\u0130lkay Gündoğan", "cp1254"),
        ("Gylfi Sigurðsson", "cp1252"),
    ],
)
def test_an_ambiguous_code_page_is_refused_until_it_is_named(read, name, encoding):
    text = f"{HEAD}{name},Team,MID,100,\n"
    with pytest.raises(
        UsageError, match=f"line 2 could read .*({name.replace(' ', '|')}) .{encoding}"
    ):
        read(text, encoding)
    assert read(text, encoding, encoding)[0][0] == name


def test_a_list_needs_no_prices(read):
    assert read("name,team,role\nA,T,GK") == [("A", "T", "GK", None, None)]


def test_a_team_typed_another_way_is_the_same_team(read):
    teams = ["england", "England", "ENGLAND", "England.", "\uff25ngland"]
    players = read("name,team,role\n" + "".join(f"No {n},{t},GK\n" for n, t in enumerate(teams)))
    assert [player[1] for player in players] == ["England"] * 5


@pytest.mark.parametrize(("other", "price"), [("9,5", 1.234), ("9.5", 1234)])
def test_other_rows_settle_what_a_comma_means(read, other, price):
    assert read(f"name;team;role;price\nA;T;GK;1,234\nB;T;GK;{other}\n")[0][3] == price


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CLEAN + "A,T,coach,1,", "row 4: role 'coach' is not"),
        (CLEAN + ",T,GK,1,", "row 4: name is empty"),
        (CLEAN + "A,T,GK", "row 4: base_price is empty"),
        (CLEAN + "A,T,GK,NaN,", "row 4: base_price 'NaN' is not"),
        (CLEAN + "A,T,GK,-5,", "row 4: base_price '-5' is not"),
        (CLEAN + "A,T,GK,142,5,", "row 4 has more cells"),
        (CLEAN + "A,T,GK,1,3.76E+07", "row 4: sportmonks_id '3.76E+07' is not"),
        (CLEAN + "A,T,GK,1,96611", "row 4: its sportmonks_id is also in row 2"),
        (CLEAN + "THOMAS MÜLLER,germany,GK,1,", "row 4: THOMAS MÜLLER is also in row 3"),
        (CLEAN + "A" * 81 + ",T,GK,1,", "row 4: name is longer"),
        (CLEAN.replace("Kylian", '"Kylian'), "row 2 opens a quote"),
        (HEAD + "A,T,GK,1.234,", "row 2: base_price 1.234 could be 1.234 or 1234"),
        ("name,team,price\nA,T,1", "row 1 has no role column"),
        ("name,Name,team,role,price\nA,B,T,GK,1", "more than one name column"),
        ("Dear all,\nhello", "no row has the headings"),
        (HEAD, "lists no players"),
        (HEAD + "A,T,GK,1,\n" * (MAX_PLAYERS + 1), "import at most"),
        (json.dumps([AS_JSON[0], 7]), "row 2 is not a JSON object"),
        (json.dumps([AS_JSON[0] | {"basePrice": True}]), "row 1: base_price True is not"),
        (json.dumps(AS_JSON)[:-9], "cut short"),
    ],
    ids=lambda value: value[-24:],
)
def test_a_wrong_or_ambiguous_list_names_the_row_and_the_cause(read, text, cause):
    with pytest.raises(UsageError) as raised:
        read(text)
    assert cause in str(raised.value)
