"""Cases that run twice: leaning on this card, which must raise one caution, and as a twin that raises none."""

from tests.support import key_cards


class Bench:
    """Makes cards, and notes their cautions."""

    def __init__(self):
        self.raised = set()

    def watch(self, card):
        card.observers.append(lambda exchange: self.raised.update(each.name for each in exchange.cautions))
        return card

    def card(self, *children, **attributes):
        return self.watch(key_cards.card(*children, **attributes))


class Cases(list):
    def raises(self, name):
        """Decorates a function of a bench and of whether to lean."""
        return lambda case: self.append((name, case))


def check(name, case, lean):
    bench = Bench()
    case(bench, lean)
    assert bench.raised == ({name} if lean else set())
