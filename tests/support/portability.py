"""Collects the names of the cautions that cards raise."""


def noting(*cards):
    """Return a list that grows by the name of each caution of these cards."""
    names = []
    for card in cards:
        card.observers.append(lambda exchange: names.extend(each.name for each in exchange.cautions))
    return names
