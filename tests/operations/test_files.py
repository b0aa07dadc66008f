from decimal import Decimal

import pytest

from foedus.model.errors import InputError
from foedus.operations import files


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "f").write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / "f"

    return save


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_text_is_the_same_however_it_was_saved(saved, encoding, line_end):
    assert files.read_text(saved(f"Zoë{line_end}b\x1a".encode(encoding))) == "Zoë\nb"


def test_an_accent_has_one_spelling_except_in_a_password(saved):
    assert files.read_text(saved("e\u0301")) == "\xe9"
    assert files.read_password(saved("e\u0301")) == "e\u0301"


def test_a_whole_number_may_be_written_with_a_point(saved):
    assert [*map(type, files.read_json(saved("[3.0, -3.00, 3.01]")))] == [int, int, Decimal]


@pytest.mark.parametrize(
    ("line", "cause"), [("b =\xa01", "a no-break space"), ("b = “x”", "curly quotes")]
)
def test_what_a_word_processor_slipped_in_is_named(saved, line, cause):
    with pytest.raises(InputError, match=f"at line 2.*{cause}"):
        files.parse_toml(f"a = 1\n{line}\n", saved(""))


def test_a_code_page_is_not_guessed(saved):
    with pytest.raises(InputError, match="f, line 2: this is not UTF-8 text"):
        files.read_text(saved("a\nZoë".encode("cp1252")))


def test_what_cannot_be_read_is_named(saved, tmp_path, monkeypatch):
    for file in (tmp_path, tmp_path / "absent"):
        with pytest.raises(InputError, match=f"{file.name} cannot be read"):
            files.read_text(file)
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 3)
    with pytest.raises(InputError, match="over the limit"):
        files.read_text(saved("four"))


@pytest.mark.parametrize(
    ("content", "password"), [("", ""), ("a b", "a b"), (" a \r\nb\r\n", " a "), ("\ufeffa\n", "a")]
)
def test_a_password_is_the_first_line_with_its_spaces(saved, content, password):
    assert files.read_password(saved(content)) == password


def test_decimals_are_never_rounded(saved):
    number = "922337203685477.5807"
    assert files.read_json(saved(f"[{number}]")) == [Decimal(number)]
    assert files.parse_toml(f"a = {number}", saved("")) == {"a": Decimal(number)}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"a": 1,\n "b": }', "f, line 2, column 7: not valid JSON"),
        ("[1,\n]", "Remove the comma"),
        (" \n", "f is empty"),
        ('{"a": 1, "a": 2}', "“a” is given twice"),
        ("[" * 100_000, "nested too deeply"),
        ("1" * 5000, "f: "),
        ("1e99999999999999999999999", "f: "),
    ],
    ids=["syntax", "comma", "empty", "repeat", "depth", "digits", "exponent"],
)
def test_bad_json_is_refused_in_words(saved, content, message):
    with pytest.raises(InputError, match=message):
        files.read_json(saved(content))


def test_brackets_in_text_are_not_nesting(saved):
    brackets = "[" * 100
    assert files.read_json(saved(f'["{brackets}"]')) == [brackets]
    text = f"# {brackets}\na = '{brackets}'\nb = '''\n{brackets}'''\nc = \"\"\"\n{brackets}\"\"\""
    assert files.parse_toml(text, saved("")) == dict.fromkeys("abc", brackets)


def test_a_stray_quote_does_not_hide_nesting(saved):
    with pytest.raises(InputError, match="nested too deeply"):
        files.parse_toml("a = ['\"', " + "[" * 100 + "'\"'", saved(""))
