"""DF.HCA, the health care application, and the five applications inside it."""

from collections.abc import Iterable
from typing import Any

from cos.model.access import modes
from cos.model.access.conditions import ALWAYS, Condition
from cos.model.access.modes import Mode
from cos.model.access.rules import Rules
from cos.model.files import Structure
from cos.model.keys import Algorithm
from cos.model.life_cycle import LifeCycle
from cos.model.objects import CardObject, Folder
from profiles.cards.egk.access import AT_HOME, FOLDER, PIN_CH, SELF_SERVICE
from profiles.declare import Table, flag_ti, folder, private_key, pwd, record_file, transparent
from profiles.generation2.access import AUT_CMS, AUT_VSD, OPEN, READ_PUBLIC_KEY, dual
from profiles.generation2.common import DECIPHER
from profiles.insured import InsuredData

_STATUS_SIZE = 25
_BY_SFI = 0x80

_HOLDER = AT_HOME | SELF_SERVICE
_READ_RECORDS = (modes.READ_RECORD, modes.SEARCH_RECORD)
_HIDE_RECORDS = (modes.ACTIVATE_RECORD, modes.DEACTIVATE_RECORD)
_REMOVE_RECORDS = (modes.ERASE_RECORD, modes.DELETE_RECORD)
_WRITE_RECORDS = (modes.APPEND_RECORD, modes.UPDATE_RECORD, *_REMOVE_RECORDS)


def hca(insured: InsuredData, *, blocked: bool) -> Folder:
    public = _data_rules(read=ALWAYS | AUT_VSD, write=AUT_VSD)
    protected = _data_rules(read=AT_HOME | PIN_CH & flag_ti(29) | flag_ti(30) | AUT_VSD, write=AUT_VSD)
    scratch = _data_rules(read=ALWAYS, write=ALWAYS)
    # fmt: off
    children = [
        transparent("EF.PD", fid=0xD001, sfi=0x01, size=850, body=insured.pd(850), checksum=True, rules=public),
        transparent("EF.VD", fid=0xD002, sfi=0x02, size=1250, body=insured.vd(1250), checksum=True, rules=public),
        transparent("EF.GVD", fid=0xD003, sfi=0x03, size=600, body=insured.gvd(600), checksum=True, rules=protected),
        transparent("EF.StatusVD", fid=0xD00C, sfi=0x0C, size=_STATUS_SIZE, body=insured.status_vd(),
                    transaction_mode=True, checksum=True, rules=public),
        transparent("EF.Pruefungsnachweis", fid=0xD01C, sfi=0x1C, size=300,
                    transaction_mode=True, checksum=True, rules=scratch),
        transparent("EF.Standalone", fid=0xDA0A, sfi=0x0A, size=900,
                    transaction_mode=True, checksum=True, rules=scratch),
        _records("EF.Einwilligung", Structure.LINEAR_FIXED, fid=0xD005, records=[bytes(69)] * 10,
                 max_records=10, record_length=69, record_life_cycle=True, rules={
            _READ_RECORDS: AT_HOME | PIN_CH & flag_ti(25),
            _HIDE_RECORDS: AT_HOME | PIN_CH & flag_ti(24),
            _REMOVE_RECORDS: PIN_CH & flag_ti(25),
            modes.UPDATE_RECORD: PIN_CH & flag_ti(27),
        }),
        _records("EF.Verweis", Structure.LINEAR_FIXED, fid=0xD009, records=[bytes(20)] * 10,
                 max_records=10, record_length=20, record_life_cycle=True, rules={
            (*_READ_RECORDS, modes.UPDATE_RECORD): AT_HOME | PIN_CH & flag_ti(28),
            _HIDE_RECORDS: AT_HOME | PIN_CH & flag_ti(24),
        }),
        _records("EF.Logging", Structure.CYCLIC, fid=0xD006, records=[bytes(46)] * 50,
                 max_records=50, record_length=46, rules={
            _READ_RECORDS: _HOLDER,
            modes.APPEND_RECORD: flag_ti(32),
        }),
        _nfd(), _dpe(), _gdd(), _ose(), _amts(),
    ]
    # fmt: on
    state = LifeCycle.DEACTIVATED if blocked else LifeCycle.ACTIVE
    return _application("DF.HCA", "D27600000102", AUT_CMS, children, state)


def _nfd() -> Folder:
    """Emergency data."""
    read = flag_ti(18) | pwd("MRPIN.NFD_READ") & flag_ti(17) | PIN_CH & flag_ti(17, 33)
    write = pwd("MRPIN.NFD") & flag_ti(15) | PIN_CH & flag_ti(15, 33)
    children = [
        _document("EF.NFD", 0xD010, 12075, read, write, checksum=False),
        _document("EF.StatusNFD", 0xD00E, _STATUS_SIZE, read, write),
    ]
    return _application("DF.NFD", "D27600014407", _HOLDER | pwd("MRPIN.NFD") & flag_ti(14), children)


def _dpe() -> Folder:
    """Personal declarations."""
    read = _HOLDER | flag_ti(23)
    write = SELF_SERVICE | pwd("MRPIN.DPE") & flag_ti(20)
    children = [
        _document("EF.DPE", 0xD01B, 1725, read, write),
        _document("EF.StatusDPE", 0xD018, _STATUS_SIZE, read, write),
    ]
    return _application("DF.DPE", "D27600014408", _HOLDER | pwd("MRPIN.DPE") & flag_ti(19), children)


def _gdd() -> Folder:
    """Health data services."""
    rules: Table = {(*_READ_RECORDS, *_WRITE_RECORDS): _HOLDER | pwd("MRPIN.GDD") & flag_ti(40)}
    # fmt: off
    children = [
        _records("EF.EinwilligungGDD", Structure.LINEAR_VARIABLE, fid=0xD013, size=600,
                 max_records=20, record_length=60, record_life_cycle=True, rules=rules),
        _records("EF.VerweiseGDD", Structure.LINEAR_VARIABLE, fid=0xD01A, size=1200,
                 max_records=20, record_length=60, record_life_cycle=True, rules=rules),
    ]
    # fmt: on
    return _application("DF.GDD", "D2760001440A", _HOLDER | pwd("MRPIN.GDD") & flag_ti(39), children)


def _ose() -> Folder:
    """The declaration on organ donation."""
    read = _HOLDER | pwd("MRPIN.OSE") & flag_ti(41) | flag_ti(42)
    # Over the contactless interface, MRPIN.OSE opens the declaration but not its status. gematik's image and Open
    # eCard's tables agree on that.
    status_contactless: Table = {modes.READ_BINARY: _HOLDER | flag_ti(42)}
    write = SELF_SERVICE | pwd("MRPIN.OSE") & flag_ti(43)
    children = [
        _document("EF.OSE", 0xE001, 7000, read, write),
        _document("EF.StatusOSE", 0xE002, _STATUS_SIZE, read, write, contactless=status_contactless),
    ]
    return _application("DF.OSE", "D2760001440B", _HOLDER | pwd("MRPIN.OSE") & flag_ti(44), children)


def _amts() -> Folder:
    """The medication plan. A representative may read and write it, but not change its references or its key."""
    holder, representative = pwd("MRPIN.AMTS"), pwd("PIN.AMTS_REP")
    read = (holder | representative) & flag_ti(46) | PIN_CH & flag_ti(33, 46)
    manage = holder & flag_ti(47) | PIN_CH & flag_ti(33, 47)
    write = manage | representative & flag_ti(47)
    # fmt: off
    children = [
        _document("EF.AMTS", 0xE005, 13767, read, write),
        _records("EF.VerweiseAMTS", Structure.LINEAR_VARIABLE, fid=0xE006, size=600, records=[bytes(1)] * 5,
                 max_records=5, record_length=120, rules={_READ_RECORDS: AT_HOME | read, _WRITE_RECORDS: manage}),
        transparent("EF.StatusAMTS", fid=0xE007, sfi=0x07, body=bytes(_STATUS_SIZE),
                    transaction_mode=True, checksum=True,
                    rules=dual({modes.READ_BINARY: read, modes.UPDATE_BINARY: write, modes.DELETE: AUT_CMS})),
        private_key("PrK.AMTS.ENC.E256", identifier=0x08, key="brainpoolP256r1",
                    algorithms=[Algorithm.ELC_SHARED_SECRET_CALCULATION], rules=dual({
            DECIPHER: read,
            READ_PUBLIC_KEY: (holder | representative | SELF_SERVICE) & (flag_ti(46) | flag_ti(47)),
            modes.GENERATE_ASYMMETRIC_KEY_PAIR.only(p1=0xC0): manage,
        })),
    ]
    # fmt: on
    return _application("DF.AMTS", "D2760001440C", _HOLDER | holder & flag_ti(45), children)


def _application(
    name: str, aid: str, switch: Condition, children: Iterable[CardObject], state: LifeCycle = LifeCycle.ACTIVE
) -> Folder:
    """A folder that can be deactivated and activated again under the condition `switch`."""
    switching: Table = {(modes.ACTIVATE, modes.DEACTIVATE): switch}
    hidden: Table = {**switching, modes.GET_RANDOM: ALWAYS, modes.GET_SECURITY_STATUS_KEY: OPEN}
    rules = dual({**FOLDER, **switching}, deactivated=hidden)
    return folder(name, aid=aid, life_cycle=state, rules=rules, children=children)


def _data_rules(
    read: Condition, write: Condition, truncate: Mode = modes.SET_LOGICAL_EOF, contactless: Table | None = None
) -> Rules:
    writing = (modes.UPDATE_BINARY, modes.WRITE_BINARY, modes.ERASE_BINARY, truncate)
    return dual({modes.READ_BINARY: read, writing: write, modes.DELETE: AUT_CMS}, contactless=contactless)


def _document(
    name: str,
    fid: int,
    size: int,
    read: Condition,
    write: Condition,
    *,
    checksum: bool = True,
    contactless: Table | None = None,
) -> CardObject:
    """A file full of zeros whose SFI is the FID's low byte. SET LOGICAL EOF is allowed only by SFI, to length 0."""
    sfi = fid & 0xFF
    rules = _data_rules(read, write, modes.SET_LOGICAL_EOF.only(p1=_BY_SFI | sfi, p2=0), contactless)
    return transparent(
        name, fid=fid, sfi=sfi, body=bytes(size), transaction_mode=size == _STATUS_SIZE, checksum=checksum, rules=rules
    )


def _records(name: str, structure: Structure, *, fid: int, rules: Table, **attributes: Any) -> CardObject:
    """A record file whose SFI is the FID's low byte."""
    return record_file(
        name, structure, fid=fid, sfi=fid & 0xFF, transaction_mode=True, checksum=True, rules=dual(rules), **attributes
    )
