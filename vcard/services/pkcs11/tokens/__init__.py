"""The card's side: which tokens a card is, and the commands behind each. All I/O goes through a `Link`."""
