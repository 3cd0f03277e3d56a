"""What was entered in a form."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any, Mapping

from qgis import core


class Answers:
    """A blank gives None, where QGIS's own readers would give zero."""

    def __init__(self, form: Any, parameters: dict[str, Any], context: Any) -> None:
        self._form, self._parameters, self.context = form, parameters, context

    def given(self, *names: str) -> list[str]:
        values = ((name, self._parameters.get(name)) for name in names)
        return [name for name, value in values if not is_null(value) and value not in ("", [])]

    def label(self, name: str) -> str:
        return f"'{self._form.parameterDefinition(name).description()}'"

    def in_own_words(self, message: str, fields: Mapping[str, str]) -> str:
        """`fields` has a pattern for each of the command's keys and flags, with the field behind it."""
        for pattern, name in fields.items():
            message = re.sub(
                rf"(?<![\w./\\-])(?:{pattern})(?![\w-]|\.\w)", self.label(name), message
            )
        return message

    def read(self, kind: str, name: str, *more: object) -> Any:
        reader = getattr(self._form, f"parameterAs{kind}")
        return reader(self._parameters, name, self.context, *more)

    def number(self, name: str) -> float | None:
        return float(self.read("Double", name)) if self.given(name) else None

    def text(self, name: str) -> str | None:
        return str(self.read("String", name)) if self.given(name) else None

    def path(self, name: str) -> Path:
        return Path(self.read("File", name)).absolute()

    def layer(self, kind: str, name: str) -> Any:
        found = self.read(kind, name)
        if found is None:
            raise core.QgsProcessingException(
                f"{self.label(name)} could not be opened. Choose another layer."
            )
        return found

    def need(self, names: list[str], reason: str) -> None:
        if missing := [self.label(name) for name in names if not self.given(name)]:
            raise core.QgsProcessingException(f"Fill in {', '.join(missing)}. {reason}")

    def need_one(self, first: str, second: str) -> None:
        if len(self.given(first, second)) != 1:
            raise core.QgsProcessingException(
                f"Give either {self.label(first)} or {self.label(second)}, and leave the other blank."
            )


def is_null(value: Any) -> bool:
    """Qt 5 has a null of its own."""
    return value is None or (type(value).__name__ == "QVariant" and value.isNull())
