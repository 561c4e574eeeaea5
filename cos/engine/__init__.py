"""Carries one command from its bytes to its response, for any dialect."""

from cos.engine.cautions import Caution
from cos.engine.engine import Engine
from cos.engine.exchange import Exchange
from cos.engine.memory import StoreError

__all__ = ["Caution", "Engine", "Exchange", "StoreError"]
