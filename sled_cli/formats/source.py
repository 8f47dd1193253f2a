"""A file or pipe as bytes that can be read again, decompressed and recognised by content."""

import codecs
import io
import lzma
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
from sled_cli.errors import DataError, SledError
from sled_cli.notices import Notices
from sled_cli.resources import granted_memory, size_text

STREAM_CODECS = {b"\x1f\x8b": "gzip", b"\x28\xb5\x2f\xfd": "zstd", b"\x50\x2a\x4d\x18": "zstd"}
STREAM_CODECS |= {b"BZh%d" % level: "bz2" for level in range(1, 10)}
UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old Excel (.xls) or password-protected file. Save it as xlsx or CSV",
    b"X\n\0\0": "an R .rds file. Export the table with write.csv()",
    b"RDX": "an R .RData file. Export the table with write.csv()",
    b"%%MatrixMarket": "a Matrix Market file, which has no ids. Convert it to h5ad",
    b"version https://git-lfs": "a Git LFS pointer. Run `git lfs pull`",
}
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
MAX_LINE = 64 << 20
DAMAGE = (OSError, EOFError, lzma.LZMAError, zlib.error, zipfile.BadZipFile, pa.ArrowException)


def _by_prefix(head: bytes, table: dict[bytes, str]) -> str | None:
    return next((value for prefix, value in table.items() if head.startswith(prefix)), None)


class Source:
    def __init__(self, path: Path, notices: Notices, code_page: str | None = None) -> None:
        self.path, self.name, self._notices, self._code_page = path, str(path), notices, code_page
        self._data: bytes | None = None
        self._codec: str | None = None
        try:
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
        if not head.strip():
            raise DataError(f"{path}: the file is empty. Check the step that wrote it.")
        if advice := _by_prefix(head, UNSUPPORTED):
            raise DataError(f"{path}: this is {advice}.")
        self.head = head
        self.encoding = _by_prefix(head, BYTE_ORDER_MARKS) or _unmarked_utf16(head) or "utf-8"

    @contextmanager
    def reading(self, errors: tuple[type[Exception], ...] = DAMAGE) -> Iterator[None]:
        try:
            yield
        except (SledError, MemoryError):
            raise
        except errors as error:
            reason = " ".join(str(error).split())[:200] or type(error).__name__
            raise DataError(f"{self.name}: damaged or cut short ({reason}). Copy or export it again.") from None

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
                while line := text.readline(MAX_LINE):
                    if len(line) == MAX_LINE or "\0" in line:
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
                self._notices.warn(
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
        return self._head()

    def _unzip(self) -> bool:
        """Open an archive of one file. A workbook is an archive too, and stays shut."""
        with self.reading((Exception,)), self.seekable() as file, zipfile.ZipFile(file) as archive:
            names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
            if "[Content_Types].xml" in names:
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
                    f"{self.name}: over {size_text(limit)}, half this job's memory. Give it as a plain file."
                )
        return buffer.getvalue()


def _unmarked_utf16(head: bytes) -> str | None:
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.7 * len(high_bytes) > 0:
            return encoding
    return None
