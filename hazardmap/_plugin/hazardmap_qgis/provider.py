"""What QGIS loads: the plugin, its provider and its one setting."""

from __future__ import annotations

from processing.core.ProcessingConfig import ProcessingConfig, Setting
from qgis.core import QgsApplication, QgsProcessingProvider

from .deep_slides_form import DeepSlides
from .file_forms import Calibrate, Scenario
from .installation import SETTING
from .map_form import Map
from .result_forms import Exposure, Runout, Validate, Zones
from .transects_form import Transects


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "hazardmap"

    def name(self) -> str:
        return "hazardmap"

    def load(self) -> bool:
        ProcessingConfig.settingIcons[self.name()] = self.icon()
        about = "The hazardmap command (blank for the one that wrote this plugin)"
        ProcessingConfig.addSetting(
            Setting(self.name(), SETTING, about, "", valuetype=Setting.FILE)
        )
        ProcessingConfig.readSettings()
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        ProcessingConfig.removeSetting(SETTING)

    def loadAlgorithms(self) -> None:
        for form in (
            Map,
            Scenario,
            Validate,
            Calibrate,
            Runout,
            Exposure,
            Zones,
            Transects,
            DeepSlides,
        ):
            self.addAlgorithm(form())


class Plugin:
    def __init__(self) -> None:
        self._provider: Provider | None = None

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider)
            self._provider = None
