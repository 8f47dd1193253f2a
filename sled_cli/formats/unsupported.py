"""Files that sled recognises but does not read, each with the way to convert it."""

import re

_TABLE = "save the table as TSV or Parquet"
# By a pattern for the first bytes, the rest of a sentence that begins "this is".
ADVICE = {
    rb"\xd0\xcf\x11\xe0": "an old Excel (.xls) or password-protected file. Save it as xlsx or CSV",
    rb"%%MatrixMarket": "a Matrix Market file, which has no ids. Convert it to h5ad, as scanpy's read_10x_mtx can",
    rb"version https://git-lfs": "a Git LFS pointer. Run `git lfs pull`",
    rb"\^(DATABASE|SERIES|DATASET|PLATFORM) = ": "a GEO SOFT file. Download the series matrix instead",
    rb"\s*<(!DOCTYPE html|html)": "a web page, perhaps from a download that failed. Download the table again",
    rb"\s*<\?xml": f"XML. Open it in the program that wrote it, and {_TABLE}",
    rb"(\xef\xbb\xbf)?\s*<Header>[\s,]*FileVersion": (
        "a NanoString RCC file, which holds one sample. Export one table of all the samples from nSolver, or "
        "join the files' Count columns beside their Name, each under its sample's id"
    ),
    rb"%PDF-": "a PDF. Use the table that it was made from",
    rb"\x80[\x02-\x05]": f"a Python pickle, which could run code. Load it yourself, and {_TABLE}",
    rb"\x93NUMPY": "a NumPy array, which has no ids. Put it in a DataFrame and save that, or call sled_test",
    rb"\x0b\x0e\x0a[\x0c\xc1]": f"an R qs file. Read it in R, and {_TABLE}",
    rb"MATLAB \d": "a MATLAB file. Export it with writetable()",
    rb"SQLite format 3": f"an SQLite database. Query it, and {_TABLE}",
    rb"\$FL[23]|<stata_dta>|\0{12}\xc2\xea\x81\x60": "an SPSS, Stata or SAS file. Export it as CSV",
    rb"BAM\x01|CRAM[\x02-\x04]|@HD\tVN": "a file of reads. Count them first, with featureCounts or Salmon",
    rb"\[CEL\]|\x40\0\0\0\x04\0\0\0|IDAT\x03": f"a raw microarray file. Normalise all the arrays, and {_TABLE}",
    rb"7z\xbc\xaf|Rar!\x1a|.{257}ustar": "an archive. Unpack it and name one file",
    rb"PK\x03\x04.{26}mimetypeapplication/vnd.oasis": "an OpenDocument file. Save it as xlsx or CSV",
}


def advice_for(head: bytes) -> str | None:
    """The rest of a sentence that begins "this is", or None if these first bytes are of no kind in ADVICE."""
    return next((advice for start, advice in ADVICE.items() if re.match(start, head, re.DOTALL)), None)
