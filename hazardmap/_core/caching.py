"""Keeping what a tile has worked out."""

from functools import cached_property
from typing import Any, Self, TypeVar, overload

T = TypeVar("T")


class tile_property(cached_property[T]):
    """Python 3.11's `cached_property` has one lock for all instances, so tiles would take turns."""

    @overload
    def __get__(self, instance: None, owner: type[Any] | None = None) -> Self: ...
    @overload
    def __get__(self, instance: object, owner: type[Any] | None = None) -> T: ...
    def __get__(self, instance: object, owner: type[Any] | None = None) -> Self | T:
        if instance is None:
            return self
        value = vars(instance)[str(self.attrname)] = self.func(instance)
        return value
