"""The population manager, the loop around it, and the executors that spread the work."""

from neuroevo.search.population import Population
from neuroevo.search.settings import SearchSettings

__all__ = ["Population", "SearchSettings"]
