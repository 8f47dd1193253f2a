"""The names of facts about samples, which could pass for genes where they are numbers."""

import re

from sled_cli.formats.columns import SAMPLE_ANNOTATION_NAMES, plain_name

# As `plain_name` gives them.
_CLINICAL_NAMES = {
    "futime", "fustat", "os", "ostime", "osstatus", "osmonths", "osdays", "osevent", "dfs", "dfstime", "dfsmonths",
    "pfs", "pfstime", "pfsmonths", "pfi", "pfitime", "dfi", "dfitime", "dss", "dsstime", "rfstime", "time", "event",
    "survival", "survivaltime", "vitalstatus", "daystodeath", "daystolastfollowup", "ageatdiagnosis", "stage", "grade",
    "purity", "tumorpurity", "weight", "height", "pmi", "smoking", "response", "outcome", "treatment", "dose",
}  # fmt: skip
_LABORATORY_NAMES = {
    "plate", "well", "lane", "visit", "site", "centre", "center", "cohort", "donor", "order", "instance",
    "insindex", "cluster", "leiden", "louvain", "phase", "numi", "ngene", "ngenes", "ncounts", "ncells", "depth",
    "slideid", "subarray", "normfactors", "bindingdensity", "fovcount", "fovcounted", "position", "fid",
    "pseudotime", "mitoratio", "riboratio", "log10genesperumi", "day", "week", "smoker", "diabetes",
}  # fmt: skip
_FACT_NAMES = SAMPLE_ANNOTATION_NAMES | _CLINICAL_NAMES | _LABORATORY_NAMES

# A name of several words is a fact's if one of these is among them, as in `baseline_age` and `doublet_score`.
_FACT_WORDS = {
    "age", "sex", "gender", "bmi", "batch", "plate", "visit", "date", "score", "cluster", "clusters", "ident", "qc",
    "injection", "status", "diagnosis", "leiden", "louvain", "incident", "prevalent",
}  # fmt: skip
# What Seurat, scanpy, scater, SomaScan and Olink add.
_FROM_TOOLS = re.compile(
    r"n(Count|Feature)_\w+|percent[._].+|.+_snn_res\..+|(log1p_)?(total|pct|n)_(counts|genes|features).*"
    r"|subsets_\w+|(HybControl)?NormScale.*|ANMLFractionUsed.*|PercentDilution|(Inc|Det|Ext|Amp)[ ._]Ctrl.*"
    r"|QC[ ._]Deviation.*|[Aa]ge[ ._]at[ ._].*"
)
_COMPONENT = re.compile(r"(X_)?(PC|pca|UMAP|umap|tSNE|tsne|TSNE|harmony|SV)_?\d{1,2}")
# A longer name may be a protein's, as `Sex hormone-binding globulin` is.
MOST_WORDS = 3


def is_sample_fact(name: str) -> bool:
    """Whether the name alone shows that a column or row describes the samples."""
    if plain_name(name) in _FACT_NAMES or _FROM_TOOLS.fullmatch(name):
        return True
    if name.isalnum() and name.isupper():  # Most genes, for which the rest would only cost time.
        return False
    words = words_of(name)
    # A worm has the genes age-1 and sex-1.
    return 2 <= len(words) <= MOST_WORDS and any(word.lower() in _FACT_WORDS for word in words)


def words_of(name: str) -> list[str]:
    """Whether marks or capitals part them, as in `scan_date` and `ScanDate`."""
    return re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)


def is_component(name: str) -> bool:
    """Whether it is named as a principal component or the like. Some lipids are too."""
    return _COMPONENT.fullmatch(name) is not None
