"""Every setting of a run. The command and the Python API share these defaults and checks."""

from neuroevo.settings.keywords import make_settings
from neuroevo.settings.schema import Settings, problem_class

__all__ = ["Settings", "make_settings", "problem_class"]
