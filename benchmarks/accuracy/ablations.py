"""Variants of the default search, each with one part taken away: name -> setting overrides."""


def _only(trait: str, choice: object) -> list[str]:
    return ["genome.name=mixed", f"genome.choices.{trait}=[{choice}]"]


ABLATIONS: dict[str, list[str]] = {
    "no_ensemble": ["ensemble.pick=best"],
    "no_shared": ["ensemble.shared=false"],
    "no_stepwise": ["effort.stepwise.rows=null"],
    "no_local": ["ensemble.local=false"],
    "no_power": _only("power", 1),
    "no_seasonal": _only("seasonal", "none"),
    "no_anchor": _only("anchor", 0),
    "no_calendar": _only("harmonics", 0),
    "no_hidden": _only("layers", 0),
    "no_decay": _only("penalty", 0),
    "no_seeding": ["search.informed_start=false"],
    "no_evolution": ["search.generations=1"],
    "no_breeding": ["search.name=random", "search.informed_start=true"],
    "no_screening": ["fitness.screen=false"],
    "no_inheritance": ["fitness.inherit=false"],
    "no_polishing": ["effort.polishing.rounds=0"],
    "no_long_refit": ["effort.long_refit=0.6"],
    "no_noise_free": ["effort.noise_free=1"],
    "no_crowding": ["ensemble.crowding=0"],
}
