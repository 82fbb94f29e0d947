"""How many different things are near each place? Exact moving windows on arrays, and range counts on points."""

from ._core import VERSION as __version__
from ._core import InputError, OptionError, ResourceError
from ._focal import focal
from ._live import LiveIndex
from ._points import PointIndex
from ._tiles import write_tiles
from ._zonal import zonal

__all__ = [
    "InputError",
    "LiveIndex",
    "OptionError",
    "PointIndex",
    "ResourceError",
    "__version__",
    "focal",
    "write_tiles",
    "zonal",
]
