"""Processing forms that run the hazardmap command. They need only what comes with QGIS."""

from __future__ import annotations


def classFactory(iface: object) -> object:
    from .provider import Plugin

    return Plugin()
