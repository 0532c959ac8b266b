"""First weights for a design, taken from the most alike of the networks already trained."""

from collections.abc import Hashable, Sequence

from neuroevo.arrays import FloatArray
from neuroevo.networks.architecture import Network
from neuroevo.problems.forecast.features.design import Design
from neuroevo.problems.forecast.fit.training import TrainingSpec
from neuroevo.problems.forecast.model.candidate import Candidate

_NEW_WEIGHTS = 0.1  # of their usual size, so that they hardly disturb what is inherited


def inherited_weights(spec: TrainingSpec, trained: Sequence[Candidate]) -> FloatArray | None:
    """Inputs are matched by what they are, and neurons by their place. None without a relative."""
    design = spec.design
    if design.weights is not None or design.module or not design.hidden:
        return None
    relatives = [
        (candidate.design, candidate.network)
        for candidate in trained
        if isinstance(candidate.network, Network)
        and _build(candidate.design) == _build(design)
        and candidate.features.outputs == spec.outputs
    ]
    if not relatives:
        return None
    parent, network = max(relatives, key=lambda relative: _likeness(design, relative[0]))
    theirs = {name: place for place, name in enumerate(parent.terms)}
    common = [(at, theirs[name]) for at, name in enumerate(design.terms) if name in theirs]
    into, out_of = [at for at, _ in common], [at for _, at in common]

    architecture = design.architecture(spec.outputs)
    weights = _NEW_WEIGHTS * architecture.initial_weights(spec.seed)
    new, old = architecture.unpack(weights), network.parts
    for depth, (matrix, biases) in enumerate(new.layers):
        old_matrix, old_biases = old.layers[depth]
        neurons, sources = map(min, zip(matrix.shape, old_matrix.shape, strict=True))
        biases[:neurons] = old_biases[:neurons]
        if depth:
            matrix[:neurons, :sources] = old_matrix[:neurons, :sources]
        else:
            matrix[:neurons, into] = old_matrix[:neurons, out_of]
    if new.skip is not None and old.skip is not None:
        new.skip[:, into] = old.skip[:, out_of]
    return weights


def _build(design: Design) -> Hashable:
    """Weights mean nothing to a network that differs in any of these."""
    return len(design.hidden), design.activation, design.anchor > 0


def _likeness(child: Design, parent: Design) -> float:
    ours, theirs = set(child.terms), set(parent.terms)
    same = [
        getattr(child, key) == getattr(parent, key) for key in ("preparation", "anchor", "hidden")
    ]
    return len(ours & theirs) / len(ours | theirs) + sum(same) / len(same)
