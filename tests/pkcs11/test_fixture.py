"""`vcard_pkcs11`, in test runs of a user's project."""

import pytest

from tests.pkcs11.served import require_tokens
from tests.plugin.conftest import project, runtime, smcb_file  # noqa: F401

pytestmark = pytest.mark.pcsc

TOOL = """
    def tool(*arguments):
        command = ["pkcs11-tool", "--module", os.environ["VCARD_PKCS11_MODULE"], *arguments]
        return subprocess.run(command, capture_output=True, text=True)
"""


@pytest.fixture(autouse=True)
def installed():
    require_tokens("pkcs11-tool")


def test_each_test_has_its_own_tokens(project):  # noqa: F811
    source = """
    @pytest.mark.parametrize("round", range(3))
    def test_wrong_pin(vcard_pkcs11, round):
        assert "token label" not in tool("--list-slots").stdout
        slot = vcard_pkcs11.insert("smcb")
        assert "PIN_INCORRECT" in tool("--login", "--pin", "999999", "--list-objects").stderr
        assert [each.status for each in slot.exchanges if each.name == "VERIFY"] == [0x63C2]

    @pytest.mark.vcard(pinpad="auto")
    def test_other_readers(vcard_pkcs11):
        vcard_pkcs11.insert("smcb")
        assert "Private Key Object" in tool("--login", "--list-objects").stdout
    """
    project(TOOL + source, strict="true").ends_with("4 passed")


def test_a_module_that_keeps_the_gil_and_stays_logged_in(project):  # noqa: F811
    source = """
    @pytest.fixture(scope="module")
    def call(vcard_pkcs11):
        table = ctypes.POINTER(ctypes.c_void_p)()
        ctypes.PyDLL(os.environ["VCARD_PKCS11_MODULE"]).C_GetFunctionList(ctypes.byref(table))

        def call(place, *arguments):
            return ctypes.PYFUNCTYPE(ctypes.c_ulong, *[ctypes.c_void_p] * len(arguments))(table[place])(*arguments)

        assert call(1, None) == 0  # C_Initialize
        return call

    @pytest.mark.parametrize("round", range(3))
    def test_login(vcard_pkcs11, call, round):
        vcard_pkcs11.insert("smcb")
        session = ctypes.c_ulong()
        assert call(13, 0, 4, None, None, ctypes.byref(session)) == 0  # C_OpenSession
        assert call(19, session.value, 1, b"123456", 6) == 0  # C_Login
    """
    project(source, isolated="true").ends_with("3 passed")
