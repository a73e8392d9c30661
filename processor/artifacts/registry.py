"""The methods of artifact removal that a recipe or model file can name."""

from typing import TypeAlias

from processor.artifacts.settings import AtarSettings, IcaSettings, WicaSettings

__all__ = ["AnyCleaner", "AtarSettings", "IcaSettings", "WicaSettings"]

AnyCleaner: TypeAlias = AtarSettings | IcaSettings | WicaSettings
