import codecs
import gzip
import io
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from distreach.formats.sources import read_source, text_source
from distreach.model import limits
from distreach.model.errors import ModelError

TEXT = "# café – 5 €\nsystem:s\n"  # noqa: RUF001


@pytest.fixture
def read(tmp_path):
    def read(data):
        path = tmp_path / "mon modèle"
        path.write_bytes(data)
        return read_source(path)

    return read


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (b"", "cp1252"),
        (b"", "utf-16-le"),
        (b"", "utf-16-be"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (codecs.BOM_UTF32_LE, "utf-32-le"),
        (codecs.BOM_UTF32_BE, "utf-32-be"),
    ],
)
def test_every_encoding_and_line_ending_gives_the_same_text(read, mark, encoding, ending):
    assert read(mark + TEXT.replace("\n", ending).encode(encoding)).text == TEXT


def test_bytes_that_windows_1252_lacks_are_latin_1(read):
    assert read(b"# \x81\xe9").text == "# \x81é"


@pytest.mark.parametrize(
    ("declared", "actual", "word"),
    [
        ("Shift_JIS", "shift_jis", "表示"),
        ("ISO-8859-2", "iso-8859-2", "łódź"),
        ("ISO-8859-1", "utf-8", "café"),
        ("UTF-8", "cp1252", "café"),
        ("UTF-16", "cp1252", "cafés"),
        ("UTF-16", "cp1252", "café"),
        ("UTF-8", "utf-16", "café"),
        ("no-such-encoding", "cp1252", "café"),
        ("hex", "cp1252", "café"),
    ],
)
def test_a_declared_encoding_counts_unless_the_bytes_contradict_it(read, declared, actual, word):
    text = f'<?xml version="1.0" encoding="{declared}"?><nta>{word}</nta>'
    assert read(text.encode(actual)).text == text


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b" \r\n\t", "empty"),
        (codecs.BOM_UTF16_LE, "empty"),
        (b"\x7fELF\x02\x01\x01\0\0\0\0\0\0\0\0\0\x03\0>", "binary"),
        (gzip.compress(b"system:s", mtime=0), "gzip"),
        (b"PK\x03\x04", "zip"),
        (codecs.BOM_UTF16_LE + b"a\0b", "damaged"),
        (b"\n\n<!DOCTYPE html>\n<html lang='en'>", "web page"),
        (b"<?xml version='1.0'?><!-- saved from -->\n<HTML>", "web page"),
        (b"404: Not Found", "download failed"),
        (b"version https://git-lfs.github.com/spec/v1\noid sha256:0\n", "Git LFS"),
    ],
)
def test_a_file_that_is_not_a_model_is_named_with_the_cause(read, data, cause):
    with pytest.raises(ModelError, match=f"mon modèle: .*{cause}"):
        read(data)


def test_a_folder_is_named_as_one(tmp_path):
    with pytest.raises(ModelError, match="is a folder"):
        read_source(tmp_path)


def test_a_missing_file_suggests_its_neighbour(tmp_path):
    (tmp_path / "Fischer.tck").touch()
    with pytest.raises(ModelError, match=r"no such file; did you mean 'Fischer\.tck'"):
        read_source(tmp_path / "fischer.tck")


@pytest.mark.parametrize("name", ["", "a\0b", "x" * 5000, "no/such/folder/model"])
def test_an_impossible_path_is_an_error_for_the_user(name):
    with pytest.raises(ModelError, match=r"empty|cannot be read|no such file"):
        read_source(name)


def test_a_file_past_the_size_limit_is_refused(tmp_path):
    path = tmp_path / "huge"
    with path.open("wb") as file:
        file.truncate(100 * limits.FILE_BYTES)
    with pytest.raises(ModelError, match="limit of 64 MiB"):
        read_source(path)


def test_a_dash_reads_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(TEXT.encode("utf-16"))))
    source = read_source("-")
    assert (source.name, source.text) == ("<stdin>", TEXT)


def test_a_string_is_cleaned_like_a_file():
    assert text_source("\ufeffa\r\nb\udc80\x1a", "text").text == "a\nb?"


@given(st.sampled_from([b"", codecs.BOM_UTF16_BE, b"<?xml encoding='utf-7'?>"]), st.binary())
def test_any_bytes_give_clean_text_or_an_error(tmp_path_factory, start, data):
    path = tmp_path_factory.getbasetemp() / "fuzzed"
    path.write_bytes(start + data)
    try:
        text = read_source(path).text
    except ModelError as error:
        assert str(error).startswith(str(path))
    else:
        assert not {0, ord("\r")} & set(text.encode())
