"""Every setting of a run. The command and the Python API share these defaults and checks."""

from neuroevo.settings.keywords import make_settings
from neuroevo.settings.schema import DataSettings, Settings

__all__ = ["DataSettings", "Settings", "make_settings"]
