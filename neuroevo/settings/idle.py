"""Says which of the keys that were set have no effect on a run, and why."""

from collections.abc import Iterable, Iterator, Sequence

from neuroevo import groups, plugins
from neuroevo.arrays import State
from neuroevo.genomes.base import Genome
from neuroevo.settings import typed
from neuroevo.settings.schema import Settings, problem_class

# Keys, each standing for those under it too, and why they have no effect.
Rule = tuple[Sequence[str], str]
_BY_FITNESS = {"tournament", "in_turn", "elitist", "best", "pairwise", "contest", "age"}


def idle_keys(changed: Sequence[str], rules: Iterable[Rule]) -> list[str]:
    """A sentence for each rule that takes in some of the keys."""
    lines = []
    for keys, reason in rules:
        if idle := under(keys, changed):
            changed = [key for key in changed if key not in idle]
            lines.append(f"{', '.join(idle)} ha{'ve' if idle[1:] else 's'} no effect: {reason}.")
    return lines


def under(sections: Sequence[str], keys: Sequence[str]) -> list[str]:
    return [key for key in keys if f"{key}.".startswith(tuple(f"{each}." for each in sections))]


def search_rules(settings: Settings, genome: Genome) -> Iterator[Rule]:
    if settings.search.generations == 1:
        names = ("selection", "crossover", "mutation", "pruning", "survival", "patience")
        yield [f"search.{name}" for name in names], "the first generation is the only one"
    ranking = {plugins.label(it) for it in (settings.search.selection, settings.search.survival)}
    if ranking <= _BY_FITNESS:
        yield ["search.minimise_size"], "the selection and the survival rank by one objective"
    elif not hasattr(genome, "space"):
        yield ["search.minimise_size"], "the genome makes no networks"
    if plugins.label(settings.search.mutation) == "resample":
        keys = ("search.selection", "search.crossover", "search.pruning")
        yield keys, "resample discards every child"
    if type(genome).initial is Genome.initial:
        name = plugins.label(settings.genome)
        yield ["search.informed_start"], f"genome={name} has no informed guesses"


def changed_keys(settings: Settings) -> list[str]:
    """The keys that were written, or that differ from what the chosen groups would set."""
    problem = problem_class(settings.problem)
    usual = groups.default_choices() | problem.defaults
    chosen = {group: plugins.label(settings.value(group)) for group in ("genome", "trainer")}
    chosen["search"] = settings.search.name
    known = {group: name for group, name in chosen.items() if name in groups.options(group)}
    ours, theirs = _flat(settings), _flat(settings.of(groups.compose(known, problem.recipe_key)))
    # An older run goes on with values that its user never chose.
    theirs |= {key: it for key, it in settings.earlier_values.items() if ours[key] == it}
    keys = [key for key, it in ours.items() if it != theirs.get(key, it) or key in settings.given]
    keys += [f"genome.{key}" for key in settings.genome if key != "_target_"]
    # A search brings its genome and its trainer, so only another of these counts as a change.
    brought = groups.compose({"search": known.get("search", usual["search"])})
    picks = [group for group in ("genome", "trainer") if chosen[group] != brought[group]["name"]]
    picks += ["search"] * (chosen["search"] != usual["search"])
    return [*picks, *(key for key in keys if key.removesuffix(".name") not in usual)]


def _flat(settings: Settings) -> State:
    trainer = {f"trainer.{key}": it for key, it in typed.shallow(settings.make_trainer()).items()}
    leaves = {key: settings.value(key) for key in typed.leaf_types(type(settings))}
    return typed.plain(leaves | trainer)
