"""What a file's first bytes say of its compression and its encoding."""

import codecs

# How much of a file is looked at to tell its kind.
HEAD_BYTES = 4096

ZIP_START = b"PK\x03\x04"
XZ_START = b"\xfd7zXZ"
PARQUET_START = b"PAR1"

# Arrow undoes these as it reads, so the content is never held whole.
_STREAM_CODECS = {
    "gzip": (b"\x1f\x8b",),
    "zstd": (b"\x28\xb5\x2f\xfd", b"\x50\x2a\x4d\x18"),  # The second starts a frame that is to be skipped.
    "bz2": tuple(b"BZh%d" % level for level in range(1, 10)),
}
# UTF-32 comes before UTF-16, since one of its marks begins with one of UTF-16's.
_BYTE_ORDER_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-8": (codecs.BOM_UTF8,),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
# A table is mostly ASCII, whose high bytes in UTF-16 are zero. Text in UTF-8 has no zeros.
_SHARE_OF_ZEROS_IN_UTF16 = 0.7


def stream_codec_of(head: bytes) -> str | None:
    """By Arrow's name for it."""
    return next((codec for codec, starts in _STREAM_CODECS.items() if head.startswith(starts)), None)


def encoding_of(head: bytes) -> str:
    """By a byte-order mark, or else by UTF-16's zeros. Anything else is called UTF-8, without a check."""
    for encoding, marks in _BYTE_ORDER_MARKS.items():
        if head.startswith(marks):
            return encoding
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > _SHARE_OF_ZEROS_IN_UTF16 * len(high_bytes):
            return encoding
    return "utf-8"
