"""Collects the names of the cautions that cards raise."""

from tests.support.cards import fresh, send


def noting(*cards):
    """Return a list that grows by the name of each caution of these cards."""
    names = []
    for card in cards:
        card.observers.append(lambda exchange: names.extend(each.name for each in exchange.cautions))
    return names


def cautions_of(profile, settings, commands):
    """Return the names that these commands raise on a new card, which must accept them."""
    card = fresh(profile, **settings)
    raised = noting(card)
    for command in commands:
        assert send(card, command)[-4:-2] in ("90", "62", "63"), command
    return raised
