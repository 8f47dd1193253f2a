"""The checksum that run.json records, for inputs and outputs alike."""

import hashlib
from typing import BinaryIO


def sha256_of(file: BinaryIO) -> str:
    digest = hashlib.sha256()
    while chunk := file.read(1 << 20):
        digest.update(chunk)
    return digest.hexdigest()
