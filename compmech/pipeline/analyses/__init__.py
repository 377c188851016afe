"""One file for each question. Every `Analysis` in this folder is found, and runs if it is asked for."""

import importlib
import pkgutil

from compmech.pipeline.analyses.base import Analysis

for _module in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{_module.name}")
ANALYSES = sorted(Analysis.__subclasses__(), key=lambda analysis: analysis.__name__)
