"""A file or pipe as bytes that can be read again, decompressed and recognised by content."""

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
from typing import IO, BinaryIO

import pyarrow as pa

from sled_cli.checksums import sha256_of
from sled_cli.errors import DataError, SledError, reason_of
from sled_cli.formats.parquet_folder import find_parts
from sled_cli.formats.signatures import HEAD_BYTES, XZ_START, ZIP_START, encoding_of, stream_codec_of
from sled_cli.formats.text_limits import TextLimits
from sled_cli.formats.unsupported import advice_for
from sled_cli.notices import Notices
from sled_cli.resources import MAX_LINE, granted_memory, size_text

# What reading and decompressing raise for a damaged file.
DAMAGE = (OSError, EOFError, lzma.LZMAError, zlib.error, zipfile.BadZipFile, pa.ArrowException)
# Allows for a compressed file that was packed again, and stops an archive that holds itself.
MAX_COMPRESSION_LAYERS = 3
# A zip with one of these is an Office or OpenDocument file.
DOCUMENT_MEMBERS = {"[Content_Types].xml", "mimetype"}
CHUNK_BYTES = 1 << 20


class Source:
    """An input: a file, a pipe, `-` for standard input, or a folder of Parquet parts.

    `code_page` is the user's word for text that is not Unicode. Raises DataError if the input cannot be read, is empty,
    or is of a kind that unsupported.py lists.
    """

    sha256: str  # of the bytes as they were given, before any decompression
    head: bytes  # the content's first bytes, after decompression
    encoding: str  # that of the content, if it is text

    def __init__(self, path: Path, notices: Notices, code_page: str | None = None) -> None:
        self.path = path
        self.name = str(path)
        self.notices = notices
        self.was_compressed = False
        self.parts: list[Path] = []  # of a table that is stored as a folder
        self._code_page = code_page
        self._data: bytes | None = None  # takes the place of the file, where that cannot simply be read again
        self._codec: str | None = None  # a compression that is still to be undone, on each reading
        try:
            if self.name != "-" and path.is_dir():
                self._open_folder()
                return
            self._open_file()
        except OSError as error:
            raise DataError(f"{path}: cannot be read ({error.strerror or error}). Check the path.") from None
        with self.reading():
            self._unpack()
            self.head = self._first_bytes()
        self.encoding = encoding_of(self.head)
        self._require_usable()

    @contextmanager
    def reading(self, errors: tuple[type[Exception], ...] = DAMAGE) -> Iterator[None]:
        """Turns these errors, if a library raises one in the block, into a DataError that calls the file damaged."""
        try:
            yield
        except (SledError, MemoryError):
            raise
        except errors as error:
            raise DataError(
                f"{self.name}: damaged or cut short ({reason_of(error)}). Copy or export it again."
            ) from None

    def stream(self) -> pa.NativeFile:
        """The content from its start, to be read once through."""
        raw = pa.OSFile(self.name) if self._data is None else pa.BufferReader(self._data)
        return pa.CompressedInputStream(raw, self._codec) if self._codec else raw

    def seekable(self) -> BinaryIO:
        """The content, for a reader that jumps about in it. If compressed, it is held in memory from here on."""
        self._undo_codec()
        return open(self.path, "rb") if self._data is None else io.BytesIO(self._data)

    def lines(self) -> Iterator[str]:
        """Each line with its ending, and with accents composed. Raises DataError for what is no text, or too much."""
        limits = TextLimits(self.name)
        with self.reading(), io.TextIOWrapper(self.stream(), self.encoding, "surrogateescape", newline="") as text:
            try:
                while line := text.readline(MAX_LINE):
                    limits.count(line)
                    if "\0" in line:
                        raise DataError(f"{self.name}: not a table that sled knows, or damaged. Export it as TSV.")
                    yield line if line.isascii() else unicodedata.normalize("NFC", self._recoded(line))
            except UnicodeError:
                raise DataError(f"{self.name}: broken {self.encoding} text. Save it again as UTF-8.") from None

    def _open_folder(self) -> None:
        folder = find_parts(self.path)
        self.parts = folder.parts
        self.sha256 = folder.sha256
        self.head = folder.head
        self.encoding = "utf-8"

    def _open_file(self) -> None:
        if self.name == "-":
            self._data = self._read_whole(sys.stdin.buffer)
        elif not stat.S_ISREG(self.path.stat().st_mode):
            with open(self.path, "rb") as pipe:
                self._data = self._read_whole(pipe)
        with self.seekable() as file:
            self.sha256 = sha256_of(file)

    def _unpack(self) -> None:
        for _ in range(MAX_COMPRESSION_LAYERS):
            if not self._unpack_layer():
                return
            self.was_compressed = True

    def _unpack_layer(self) -> bool:
        """Whether there was one."""
        head = self._first_bytes()
        if codec := stream_codec_of(head):
            self._undo_codec()  # That of an outer layer, since `stream` undoes only one.
            self._codec = codec
            return True
        if head.startswith(XZ_START):
            with self.seekable() as file, lzma.open(file) as content:
                self._data = self._read_whole(content)
            return True
        if head.startswith(ZIP_START):
            return self._unzip()
        return False

    def _unzip(self) -> bool:
        """Whether it opened an archive of one file. A workbook is an archive too, and stays shut."""
        with self.reading((Exception,)), self.seekable() as file, zipfile.ZipFile(file) as archive:
            names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
            if DOCUMENT_MEMBERS & set(names):
                return False
            if len(names) != 1:
                raise DataError(f"{self.name}: an archive of {len(names)} files. Unpack it and name one.")
            self._data = self._read_whole(archive.open(names[0]))
        return True

    def _undo_codec(self) -> None:
        if self._codec:
            with self.stream() as stream:
                self._data = self._read_whole(stream)
            self._codec = None

    def _first_bytes(self) -> bytes:
        with self.stream() as stream:
            return stream.read(HEAD_BYTES)

    def _require_usable(self) -> None:
        if advice := advice_for(self.head):
            raise DataError(f"{self.name}: this is {advice}.")
        if not self.head.strip() and not any(line.strip() for line in self.lines()):
            raise DataError(f"{self.name}: the file is empty. Check the step that wrote it.")

    def _read_whole(self, stream: IO[bytes] | io.BufferedIOBase) -> bytes:
        limit = granted_memory() // 2  # The table that is made of these bytes needs room too.
        buffer = io.BytesIO()
        while chunk := stream.read(CHUNK_BYTES):
            buffer.write(chunk)
            if buffer.tell() > limit:
                raise DataError(
                    f"{self.name}: over {size_text(limit)}, the limit of half this job's memory. Give it as a "
                    "plain file."
                )
        return buffer.getvalue()

    def _recoded(self, line: str) -> str:
        """Bytes that were not UTF-8 are in the line as surrogates. Such a line is taken to be in the code page."""
        try:
            line.encode()
        except UnicodeEncodeError:
            if self._code_page is None:
                self.notices.warn(
                    f"{self.name} is not UTF-8; read as Windows-1252. If names look wrong, set --encoding."
                )
            original = line.encode(errors="surrogateescape")
            return original.decode(self._code_page or "cp1252", "backslashreplace")
        return line
