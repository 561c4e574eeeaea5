"""Cautions for what the object systems of generation 1 leave to a card's maker or issuer. No answer depends on them."""

from dataclasses import replace

from cos.commands import passwords
from cos.commands.binary import WITH_SFI
from cos.dialects.health.keys import generation
from cos.engine.access import Evaluation
from cos.engine.cautions import Caution
from cos.engine.context import Context
from cos.engine.dialect import Handler
from cos.model.access.conditions import Role
from cos.model.access.modes import PSO, READ_BINARY, SELECT
from cos.model.keys import PrivateKey, PublicKey, SymmetricKey
from cos.model.life_cycle import LifeCycle
from cos.model.objects import CardObject
from cos.model.passwords import Password, Transport

OTHER_SE = Caution("object-outside-se-1", "eGK Part 2 (N2)", "leave SE 1 only in the MF, and only for a channel")
TRANSPORT_VARIANT = Caution("transport-pin-variant", "eGK Part 2 table 12", "send P1 01 after 62C7, else P1 00")
QES_BY_SFI = Caution("qes-certificate-by-sfi", "eGK Part 2 tables 47, 54", "in a pending DF.QES, select C000")
SILENT_GENERATION = Caution("generation-without-output", "eGK Part 2 (N22)", "generate with P1 80")
OLD_GVD_RULE = Caution("gvd-without-pin", "eGK Part 2, history of 2.1.0", "with profile 7, verify PIN.CH first")
ODD_LE = Caution("le-of-key-command", "SMC Part 3 tables 39, 55 to 63", "send Le 00, or 0000 for more than 256 bytes")

_EF_C_CH_QES = 0xC000
_EF_GVD = 0xD003
_PROFILE_7 = Role(bytes.fromhex("D2760000400007"))
_PIN_CH = 0x01
_WITHOUT_OUTPUT = 0x84
_IN_SE_2 = "PrK.CH.AUT"  # table 40 names both environments


def in_any_environment(handler: Handler) -> Handler:
    def run(context: Context) -> bytes | None:
        data = handler.run(context)
        if context.channel.environments and context.target and context.command.ins != SELECT.ins:
            context.caution(OTHER_SE, when=_needs_se_1(context, context.target))
        return data

    return replace(handler, run=run)


def on_transparent_file(handler: Handler) -> Handler:
    def run(context: Context) -> bytes | None:
        data = handler.run(context)
        file = context.channel.file
        if context.command.p1 & WITH_SFI and file and file.fid == _EF_C_CH_QES:
            context.caution(QES_BY_SFI, when=file.folder.life_cycle is LifeCycle.DEACTIVATED)
        if file and file.fid == _EF_GVD and handler.mode == READ_BINARY:
            context.caution(OLD_GVD_RULE, when=_rests_on_profile_7_alone(context, file))
        return data

    return replace(handler, run=run)


def with_a_key(handler: Handler) -> Handler:
    """Wrap a key command so that it raises a caution for an Le that the tables do not have.

    They have the wildcard or the exact length, and for the keys of a trusted channel only the wildcard.
    """

    def run(context: Context) -> bytes | None:
        data, command = handler.run(context), context.command
        if data and not command.wildcard:
            by_session_keys = command.ins == PSO.ins and not isinstance(context.target, PrivateKey | PublicKey)
            context.caution(ODD_LE, when=by_session_keys or command.ne != len(data))
        return data

    return replace(handler, run=run)


def _needs_se_1(context: Context, target: CardObject) -> bool:
    """Whether the object was used outside SE 1, although its rules are specified only for SE 1.

    The MF's objects are excused under secure messaging: the eGK negotiates its channel in the MF's SE 2 (table 14), and
    cannot leave that without ending the channel.
    """
    if context.se(target.folder) == 1 or target is target.folder or target.name == _IN_SE_2:
        return False
    if target.folder is not context.system.root:
        return not isinstance(target, SymmetricKey)  # table 60
    return not context.protection and not isinstance(target, PrivateKey | PublicKey)


def _rests_on_profile_7_alone(context: Context, file: CardObject) -> bool:
    """Whether only access profile 7, without PIN.CH, has allowed the read. Card files of release 0.1 permit that."""
    channel = context.channel.snapshot()
    pin = context.system.root.referenced("password", _PIN_CH, Password)
    channel.grants = [each for each in channel.grants if each.holder != _PROFILE_7]
    if channel.grants == context.channel.grants or (pin and channel.is_verified(pin)):
        return False
    rule = file.rules.condition(
        context.command, context.card.interface, file.logical_life_cycle, context.se(file.folder)
    )
    return Evaluation(channel, file.folder, context.command_encrypted).satisfy(rule) is None


def _change_reference_data(context: Context) -> None:
    password = context.channel.folder.referenced("password", context.command.p2, Password)
    # Until DF.QES is activated, PIN.QES may be set without the old PIN (note 72).
    if password and password.logical_life_cycle is LifeCycle.ACTIVE:
        without_old_pin = password.transport is Transport.EMPTY_PIN
        context.caution(TRANSPORT_VARIANT, when=bool(context.command.p1) != without_old_pin)
    passwords.change_reference_data.run(context)


def _generate(context: Context) -> bytes | None:
    context.caution(SILENT_GENERATION, when=context.command.p1 == _WITHOUT_OUTPUT)
    return generation.generate_asymmetric_key_pair.run(context)


change_reference_data = replace(passwords.change_reference_data, run=_change_reference_data)
generate_asymmetric_key_pair = replace(generation.generate_asymmetric_key_pair, run=_generate)
