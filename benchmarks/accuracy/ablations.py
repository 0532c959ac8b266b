"""Variants of the default search, each with one part taken away: name -> setting overrides."""

ABLATIONS: dict[str, list[str]] = {
    "no_ensemble": ["ensemble.pick=best"],
    "no_shared": ["ensemble.shared=false"],
    "no_local": ["ensemble.local=false"],
}
