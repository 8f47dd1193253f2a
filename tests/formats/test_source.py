"""From a path to its content: compression, encodings, folders and limits."""

import gzip
import hashlib
import io
import lzma
import zipfile
from pathlib import Path

import pytest

from sled_cli.errors import DataError
from sled_cli.formats.table import check_size
from sled_cli.resources import memory_limit
from tests.formats.reading import cells_of, opened, refusal

TEXT = b"gene,A\ng1,1\n"


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


PACKED = {
    "gzip twice": gzip.compress(gzip.compress(TEXT)),
    "gzip in xz in a zip": zipped({"x.gz.xz": lzma.compress(gzip.compress(TEXT), preset=0)}),
    "a zip in gzip": gzip.compress(zipped({"x.csv": TEXT})),
    "a folder zipped on a Mac": zipped({"data/": b"", "data/x.csv": TEXT, "__MACOSX/data/._x.csv": b"\0"}),
}


@pytest.mark.parametrize("case", PACKED)
def test_nested_compression_is_undone_and_the_checksum_is_that_of_the_file(case):
    source = opened(PACKED[case])
    assert list(source.lines()) == ["gene,A\n", "g1,1\n"]
    assert source.sha256 == hashlib.sha256(PACKED[case]).hexdigest()


UNREADABLE = {
    "two files in a zip": (zipped({"a.csv": TEXT, "b.csv": TEXT}), "an archive of 2 files"),
    "a zip cut short": (zipped({"a.csv": TEXT})[:-10], "damaged or cut short"),
    "OpenDocument": (zipped({"mimetype": "application/vnd.oasis.opendocument", "a": ""}), "an OpenDocument file"),
    "a web page in gzip": (gzip.compress(b"\n<!DOCTYPE html>"), "a web page"),
    "only white space": (b" \n" * 3000, "the file is empty"),
    "binary data": (b"gene,A\n\x01\0\x02\x03", "not a table that sled knows"),
    "half a character of UTF-16": ("gene,A\n".encode("utf-16")[:-1], "broken utf-16 text"),
}


@pytest.mark.parametrize("case", UNREADABLE)
def test_what_cannot_be_read_is_called_what_it_is(case):
    content, mention = UNREADABLE[case]
    assert mention in refusal(content)


def test_a_table_below_many_blank_lines_is_not_called_empty():
    assert cells_of(b"\n" * 5000 + TEXT) == [["gene", "A"], ["g1", "1"]]


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_utf_16_is_told_without_a_byte_order_mark(encoding):
    assert cells_of("gene,A\nIL1β,1\n".encode(encoding))[1] == ["IL1β", "1"]


@pytest.mark.parametrize(("code_page", "letter", "warned"), [(None, "³", True), ("cp1250", "ł", False)])
def test_only_the_lines_that_are_not_utf_8_are_read_in_a_code_page(code_page, letter, warned):
    source = opened("β\n".encode() + b"\xb3\n", code_page)
    assert list(source.lines()) == ["β\n", f"{letter}\n"]
    assert bool(source.notices.warnings) == warned


def test_a_list_may_begin_with_the_gene_that_parquet_files_begin_with():
    assert cells_of("PAR1\nPAR2\n") == [["PAR1"], ["PAR2"]]


@pytest.mark.parametrize(
    ("name", "ending"),
    [
        ("a.txt", "not one of Parquet parts. Name the file to read."),
        ("matrix.mtx.gz", "Convert 10x output with scanpy.read_10x_mtx(...).write_h5ad(...)."),
        ("a.parquet", "a.parquet: damaged, or not Parquet. Copy or export it again."),
    ],
)
def test_a_folder_without_parquet_parts_is_refused(name, ending):
    Path("folder").mkdir()
    Path("folder", name).write_bytes(TEXT)
    assert refusal(Path("folder")).endswith(ending)


def test_content_that_must_be_held_whole_may_take_half_the_memory():
    with memory_limit(1):
        assert "the limit of half this job's memory" in refusal(lzma.compress(b"a" * 600_000, preset=0))


def test_a_matrix_too_large_for_memory_is_refused_with_the_rows_that_would_fit():
    with memory_limit(24):  # Three copies of 1,024 by 1,024 doubles.
        check_size("x", 1024, 1024)
        with pytest.raises(DataError, match="1,024 rows of 1,024 columns would fit"):
            check_size("x", 1025, 1024)


def test_a_layer_of_a_format_without_layers_is_refused():
    assert refusal(TEXT, layer="counts") == "x: --layer is for h5ad files, and this is text. Drop the option."


def test_an_h5ad_file_is_no_sheet():
    with pytest.raises(DataError, match="an h5ad file cannot serve here"):
        cells_of(b"\x89HDF\r\n")
