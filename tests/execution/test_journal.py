"""The journal's bytes, and what is left of one after a kill."""

import struct
import zlib
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sled_cli.errors import DataError, NameTaken
from sled_cli.execution.journal import (
    Journal,
    decode_block,
    encode_block,
    journal_fingerprint,
    journal_format,
    read_journal,
    upgrade_journal,
)
from sled_cli.execution.plan import Block
from sled_cli.stats.methods.method import NullBlock
from sled_cli.version import FORMAT_VERSION
from tests.pipeline.studies import noise, plan_of, study_of

PATH = Path("run.blocks")


def header(version=FORMAT_VERSION):
    return f'sled-journal {{"format_version": {version}, "fingerprint": "abc"}}\n'.encode()


def framed(*records):
    return b"".join(struct.pack("<II", len(record), zlib.crc32(record)) + record for record in records)


def append(*records):
    with closing(Journal(PATH, "abc")) as journal:
        for record in records:
            journal.append(record)


def test_a_journal_is_a_line_of_json_and_then_records_with_their_lengths_and_checksums():
    append(b"first")
    append(b"second")
    assert PATH.read_bytes() == header() + framed(b"first", b"second")
    assert journal_fingerprint(PATH) == "abc"


@given(st.lists(st.binary(min_size=1, max_size=20), max_size=4), st.integers(0, 170))
def test_a_journal_cut_anywhere_keeps_its_whole_records_and_goes_on(records, size):
    PATH.write_bytes((header() + framed(*records))[:size])
    whole = [record for count, record in enumerate(records, 1) if len(header() + framed(*records[:count])) <= size]
    assert list(read_journal(PATH)) == whole
    append(b"next")
    assert PATH.read_bytes() == header() + framed(*whole, b"next")


@pytest.mark.parametrize(
    "damage",
    [framed(b"second")[:-1] + b"x", bytes(8), b"\xff" * 8],
    ids=["a changed byte", "zeros", "an impossible length"],
)
def test_a_damaged_record_ends_the_journal(damage):
    PATH.write_bytes(header() + framed(b"first") + damage + framed(b"third"))
    assert list(read_journal(PATH)) == [b"first"]


@pytest.mark.parametrize("line", [b"", b"sled-jou", header()[:-1], b"sled-journal [1]\n"])
def test_a_journal_without_a_whole_header_is_nobodys(line):
    PATH.write_bytes(line)
    assert journal_fingerprint(PATH) is None
    assert journal_format(PATH) == FORMAT_VERSION


def test_a_newer_journal_is_refused():
    PATH.write_bytes(header(FORMAT_VERSION + 1))
    with pytest.raises(DataError, match="run.blocks was written by a newer sled"):
        journal_fingerprint(PATH)


def test_a_users_file_is_never_taken_for_a_journal():
    PATH.write_text("my notes")
    with pytest.raises(NameTaken):
        append(b"first")
    assert PATH.read_text() == "my notes"


@pytest.mark.parametrize(
    ("version", "kept"), [(1, [b"holds in 1"]), (2, [b"holds in 2"]), (FORMAT_VERSION, [b"holds in 1", b"holds in 2"])]
)
def test_only_an_older_journal_is_rewritten_with_the_records_that_hold(version, kept):
    PATH.write_bytes(header(version) + framed(b"holds in 1", b"holds in 2"))
    upgrade_journal(PATH, "abc", lambda record, stored_format: record == b"holds in %d" % stored_format)
    assert PATH.read_bytes() == header() + framed(*kept)
    assert list(Path().iterdir()) == [PATH]


def test_a_block_is_its_key_then_its_statistics_flags_and_tallies():
    plan = plan_of(study_of(noise(40, 3)), method="sled,adaptive", permutations=102)
    null = NullBlock(np.array([[0.25], [4.0]]), np.array([[True], [False]]), np.array([7, 8, 9]))
    record = encode_block(plan, Block(job=1, index=1, observed=np.array([1.5]), null=null))
    assert record == struct.pack("<II? 3d 2? 3q", 1, 1, False, 1.5, 0.25, 4.0, True, False, 7, 8, 9)
    block = decode_block(plan, record)
    assert (block.job, block.index, block.observed.tolist()) == (1, 1, [1.5])
    np.testing.assert_equal(vars(block.null), vars(null))


@pytest.mark.parametrize(
    ("job", "index", "exact", "rows", "kept"),
    [
        (0, 0, False, 100, True),
        (0, 1, False, 50, True),
        (0, 1, False, 20, False),
        (0, 1, False, 100, False),
        (0, 2, False, 100, False),
        (0, 0, True, 100, False),
        (1, 0, False, 100, False),
    ],
)
def test_a_stored_block_is_used_only_if_the_plan_has_it_in_that_form(job, index, exact, rows, kept):
    plan = plan_of(study_of(noise(40, 3)), permutations=150)
    record = struct.pack("<II?", job, index, exact) + bytes(8 * (1 + rows) + rows)
    assert (decode_block(plan, record) is not None) == kept
