"""A file or pipe as bytes that can be read again, decompressed and recognised by content."""

import codecs
import hashlib
import io
import lzma
import re
import stat
import sys
import unicodedata
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import pyarrow as pa

from sled_cli.checksums import sha256_of
from sled_cli.errors import DataError, SledError, reason_of
from sled_cli.formats.unsupported import advice_for
from sled_cli.notices import Notices
from sled_cli.resources import (
    MAX_BLANK_LINES,
    MAX_COLUMNS,
    MAX_COMMENT_LINES,
    MAX_IDLE_BYTES,
    MAX_LINE,
    MAX_TEXT_BYTES,
    granted_memory,
    size_text,
)

STREAM_CODECS = {b"\x1f\x8b": "gzip", b"\x28\xb5\x2f\xfd": "zstd", b"\x50\x2a\x4d\x18": "zstd"}
STREAM_CODECS |= {b"BZh%d" % level: "bz2" for level in range(1, 10)}
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
DAMAGE = (OSError, EOFError, lzma.LZMAError, zlib.error, zipfile.BadZipFile, pa.ArrowException)


def _by_prefix(head: bytes, table: dict[bytes, str]) -> str | None:
    return next((value for prefix, value in table.items() if head.startswith(prefix)), None)


class Source:
    def __init__(self, path: Path, notices: Notices, code_page: str | None = None) -> None:
        self.path, self.name, self.notices, self._code_page = path, str(path), notices, code_page
        self._data: bytes | None = None
        self._codec: str | None = None
        self.was_compressed = False
        self.parts: list[Path] = []  # of a table that is stored as a folder
        try:
            if self.name != "-" and path.is_dir():
                self._open_folder()
                return
            if self.name == "-":
                self._data = self._read_whole(sys.stdin.buffer)
            elif not stat.S_ISREG(path.stat().st_mode):
                with open(path, "rb") as pipe:
                    self._data = self._read_whole(pipe)
            with self.seekable() as file:
                self.sha256 = sha256_of(file)
        except OSError as error:
            raise DataError(f"{path}: cannot be read ({error.strerror or error}). Check the path.") from None
        with self.reading():
            head = self._unpack()
        if advice := advice_for(head):
            raise DataError(f"{path}: this is {advice}.")
        self.head = head
        self.encoding = _by_prefix(head, BYTE_ORDER_MARKS) or _unmarked_utf16(head) or "utf-8"
        if not head.strip() and not any(line.strip() for line in self.lines()):
            raise DataError(f"{path}: the file is empty. Check the step that wrote it.")

    def _open_folder(self) -> None:
        files = [file for file in self.path.rglob("*") if file.is_file() and file.stat().st_size]
        shown = [file for file in files if not any(part[0] in "._" for part in file.relative_to(self.path).parts)]
        digest, self.encoding = hashlib.sha256(), "utf-8"
        for file in sorted(shown, key=lambda file: [word.zfill(20) for word in re.split(r"(\d+)", str(file))]):
            with open(file, "rb") as part:
                if (head := part.read(4096)).startswith(b"PAR1"):
                    self.parts.append(file)
                    self.head = head
                    digest.update(bytes(file.relative_to(self.path)) + head + sha256_of(part).encode())
                elif file.suffix in (".parquet", ".pq"):
                    raise DataError(f"{file}: damaged, or not Parquet. Copy or export it again.")
        if not self.parts:
            tenx = " Convert 10x output with scanpy.read_10x_mtx(...).write_h5ad(...)." * any(
                ".mtx" in file.name for file in files
            )
            raise DataError(f"{self.name}: a folder, and not one of Parquet parts. Name the file to read.{tenx}")
        self.sha256 = digest.hexdigest()

    @contextmanager
    def reading(self, errors: tuple[type[Exception], ...] = DAMAGE) -> Iterator[None]:
        try:
            yield
        except (SledError, MemoryError):
            raise
        except errors as error:
            raise DataError(
                f"{self.name}: damaged or cut short ({reason_of(error)}). Copy or export it again."
            ) from None

    def stream(self) -> pa.NativeFile:
        raw = pa.OSFile(self.name) if self._data is None else pa.BufferReader(self._data)
        return pa.CompressedInputStream(raw, self._codec) if self._codec else raw

    def seekable(self) -> BinaryIO:
        if self._codec:
            with self.stream() as stream:
                self._data, self._codec = self._read_whole(stream), None
        return open(self.path, "rb") if self._data is None else io.BytesIO(self._data)

    def lines(self) -> Iterator[str]:
        """Each line with its ending. A line that is not UTF-8 is taken to be in the user's code page."""
        with self.reading(), io.TextIOWrapper(self.stream(), self.encoding, "surrogateescape", newline="") as text:
            try:
                limits = _TextLimits(self.name)
                while line := text.readline(MAX_LINE):
                    limits.count(line)
                    if "\0" in line:
                        raise DataError(f"{self.name}: not a table that sled knows, or damaged. Export it as TSV.")
                    yield line if line.isascii() else unicodedata.normalize("NFC", self._recoded(line))
            except UnicodeError:
                raise DataError(f"{self.name}: broken {self.encoding} text. Save it again as UTF-8.") from None

    def _recoded(self, line: str) -> str:
        try:
            line.encode()
            return line
        except UnicodeEncodeError:
            if self._code_page is None:
                self.notices.warn(
                    f"{self.name} is not UTF-8; read as Windows-1252. If names look wrong, set --encoding."
                )
            return line.encode(errors="surrogateescape").decode(self._code_page or "cp1252", "backslashreplace")

    def _head(self) -> bytes:
        with self.stream() as stream:
            return stream.read(4096)

    def _unpack(self) -> bytes:
        """Peel off compression, which may be nested, and return the content's first bytes."""
        for _ in range(3):
            head = self._head()
            if codec := _by_prefix(head, STREAM_CODECS):
                self.seekable().close()
                self._codec = codec
            elif head.startswith(b"\xfd7zXZ"):
                with self.seekable() as file, lzma.open(file) as content:
                    self._data = self._read_whole(content)
            elif not head.startswith(b"PK\x03\x04") or not self._unzip():
                break
            self.was_compressed = True
        return self._head()

    def _unzip(self) -> bool:
        """Open an archive of one file. A workbook is an archive too, and stays shut."""
        with self.reading((Exception,)), self.seekable() as file, zipfile.ZipFile(file) as archive:
            names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
            if {"[Content_Types].xml", "mimetype"} & set(names):
                return False
            if len(names) != 1:
                raise DataError(f"{self.name}: an archive of {len(names)} files. Unpack it and name one.")
            self._data = self._read_whole(archive.open(names[0]))
        return True

    def _read_whole(self, stream: object) -> bytes:
        limit, buffer = granted_memory() // 2, io.BytesIO()
        while chunk := stream.read(1 << 20):  # type: ignore[attr-defined]
            if buffer.write(chunk) and buffer.tell() > limit:
                raise DataError(
                    f"{self.name}: over {size_text(limit)}, the limit of half this job's memory. Give it as a "
                    "plain file."
                )
        return buffer.getvalue()


class _TextLimits:
    """Stops a file that would take minutes, or all the memory, to turn out to be no table."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._lines = self._bytes = self._blank = self._comments = self._idle_bytes = 0

    def count(self, line: str) -> None:
        self._lines += 1
        self._bytes += len(line)
        if not line[0].isalnum():
            content = line.lstrip(' \t\r\n,;|"\ufeff\xa0')
            if not content or content.startswith(("#", "!", "//")):
                self._blank, self._comments = self._blank + (not content), self._comments + bool(content)
                self._idle_bytes += len(line)
                self._hold(self._blank, MAX_BLANK_LINES, "blank lines")
                self._hold(self._comments, MAX_COMMENT_LINES, "comment lines")
                self._hold(self._idle_bytes, MAX_IDLE_BYTES, "characters in lines without data")
        if len(line) > MAX_COLUMNS:
            self._hold(max(map(line.count, "\t,;| ")), MAX_COLUMNS, "columns")
            self._hold(len(line) + 1, MAX_LINE, "characters in a line")
        if self._bytes > MAX_TEXT_BYTES:
            self._hold(self._bytes, MAX_TEXT_BYTES, "characters after decompression")

    def _hold(self, count: int, limit: int, what: str) -> None:
        if count > limit:
            raise DataError(
                f"{self._name}, line {self._lines:,}: past the limit of {limit:,} {what}. Check that this is the "
                "right file, and remove what is not needed."
            )


def _unmarked_utf16(head: bytes) -> str | None:
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.7 * len(high_bytes) > 0:
            return encoding
    return None
