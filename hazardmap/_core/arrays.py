"""The type of the arrays that pass between the packages."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
# The rows and the columns of some cells.
Places = tuple[Array, ...]
