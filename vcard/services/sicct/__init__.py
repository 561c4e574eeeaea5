"""The eHealth card terminal, after SICCT 1.3.0 and gemSpec_KT 3.17.0 (docs/guides/sicct.md)."""
