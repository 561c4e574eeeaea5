"""The ways in which software meets the cards, one package each. `assembly` puts them together."""
