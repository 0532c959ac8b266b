"""Each kind of design has a feature map of its own."""

from typing import Any

from neuroevo.arrays import State
from neuroevo.problems.forecast.features.design import Design
from neuroevo.problems.forecast.features.feature_map import FeatureMap
from neuroevo.problems.forecast.features.recurrent_design import RecurrentDesign
from neuroevo.problems.forecast.features.sequences import SequenceMap
from neuroevo.problems.forecast.features.stepwise import StepwiseDesign, StepwiseMap


def feature_map(design: Design, outputs: int, *gains: Any) -> FeatureMap:
    if isinstance(design, RecurrentDesign):
        return SequenceMap(design, 1, *gains)
    if isinstance(design, StepwiseDesign):
        return StepwiseMap(design, outputs, *gains)
    return FeatureMap(design, outputs, *gains)


def design_from_state(state: State) -> Design:
    kind = RecurrentDesign if "cell" in state else StepwiseDesign if "moving" in state else Design
    return kind.from_state(state)
