"""Actions that list the cards and faults to choose from."""

from typing import TYPE_CHECKING, Annotated, cast

from profiles.errors import ProfileError
from vcard.errors import NotFoundError
from vcard.instance import answers
from vcard.instance.actions.table import action
from vcard.slots.steering.action import Help

if TYPE_CHECKING:
    from vcard.instance.core import Instance
    from vcard.storage.named_files import NamedFiles


@action("GET /api/profiles", concurrent=True)
def profiles(instance: "Instance") -> list[answers.Profile]:
    """List the kinds of card, as `vcard profiles --json` does."""
    from vcard.inspection.catalog import profiles

    return cast(list[answers.Profile], profiles())


@action("GET /api/profiles/{profile}", concurrent=True)
def settings(instance: "Instance", profile: Annotated[str, Help("A profile.", None, "egk")]) -> list[answers.Setting]:
    """List a profile's settings, as `vcard profiles PROFILE --json` does."""
    from vcard.inspection.catalog import settings

    try:
        return cast(list[answers.Setting], settings(profile))
    except ProfileError as error:
        raise NotFoundError(str(error)) from None


@action("GET /api/samples", concurrent=True)
def samples(
    instance: "Instance", profile: Annotated[str | None, Help("Only those of this profile.", None, "egk")] = None
) -> list[answers.Sample]:
    """List the ready-made cards, as `vcard samples --json` does."""
    from profiles.samples import samples

    return [{"card": each.card, "description": each.description} for each in samples(profile)]


@action("GET /api/cards", concurrent=True)
def card_files(instance: "Instance", *, files: "NamedFiles") -> answers.CardFiles:
    """List the card files in the folder of --cards."""
    from vcard.inspection.card_files import card_files

    return cast(answers.CardFiles, card_files(files))


@action("GET /api/faults/kinds", concurrent=True)
def fault_kinds(instance: "Instance") -> list[answers.FaultKind]:
    """List the kinds of fault that a card can be given."""
    from vcard.slots.faults import Kind

    return [
        {
            "name": str(kind),
            "help": kind.help,
            "value": kind.takes and kind.takes.example + ", or nothing" * kind.takes.is_optional,
        }
        for kind in Kind
    ]
