"""The checksum that run.json records, for inputs and outputs alike."""

import hashlib
from typing import BinaryIO

# A file may be larger than the memory, so it is read in pieces.
CHUNK_BYTES = 2**20


def sha256_of(file: BinaryIO) -> str:
    """In hexadecimal, of all that is left to read."""
    digest = hashlib.sha256()
    while chunk := file.read(CHUNK_BYTES):
        digest.update(chunk)
    return digest.hexdigest()
