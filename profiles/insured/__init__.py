"""The insured person's data (VSD 5.2, 5.3 or a private insurer's) on an eGK of any generation."""

from profiles.insured.files import InsuredData
from profiles.insured.settings import InsuredSettings

__all__ = ["InsuredData", "InsuredSettings"]
