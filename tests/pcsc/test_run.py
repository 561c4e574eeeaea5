"""`vcard run` and `exec` beside a system pcscd, or none. Each test has a /run and a network to itself."""

import os
import re
import signal
import stat
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.cards import fresh
from tests.support.pcsc import VCARD, eventually, refusal, require
from tests.support.processes import AS_NOBODY, descendants, is_running, own_machine, pcscd_of, require_root
from vcard.services.pcsc.installation import find_pcscd

pytestmark = pytest.mark.pcsc

# What systemd does with pcscd.socket.
ACTIVATOR = """
import os, select, signal, socket, subprocess, sys
signal.signal(signal.SIGTERM, lambda *_: os.killpg(0, signal.SIGKILL))
os.mkdir("/run/pcscd")
listener = socket.create_server("/run/pcscd/pcscd.comm", family=socket.AF_UNIX)
print("Ready", flush=True)
while select.select([listener], [], []):
    options = '--foreground --auto-exit $("$0" --help | grep -o -e --disable-polkit)'  # No polkit runs here.
    script = f'LISTEN_FDS=1 LISTEN_PID=$$ exec "$0" {options} 3<&0 >/dev/null'
    subprocess.run(["sh", "-c", script, sys.argv[1]], stdin=listener)
"""


@pytest.fixture
def machine():
    require("opensc-tool")
    with own_machine() as isolated:
        yield isolated


@pytest.fixture
def systemd(machine):
    with machine.background(sys.executable, "-c", ACTIVATOR, find_pcscd(), process_group=0) as activator:
        yield activator


def sees_smcb(machine, reader=0, **options):
    output = machine.run(
        "opensc-tool", "-c", "default", "-r", reader, "-s", "00B0820000", check=False, **options
    ).stdout
    return fresh("smcb").iccsn in output.replace(" ", "")


def test_it_wakes_the_systems_pcscd_and_returns_after_its_restart(machine, systemd, smcb_file):
    assert not descendants(systemd.pid)
    with machine.background(*VCARD, "run", smcb_file) as run:
        assert f"Virtual PCD 00 00: smcb, ICCSN {fresh('smcb').iccsn}" in run.banner
        assert "PIN.SMC 123456" in run.banner and "Started" not in run.banner
        assert sees_smcb(machine)
        os.kill(pcscd_of(systemd.pid), signal.SIGKILL)
        eventually(lambda: sees_smcb(machine))
        run.terminate()
        assert (run.stdout.read(), run.wait()) == ("", 0)
    eventually(lambda: not sees_smcb(machine))


def test_a_taken_port_is_named_and_the_next_one_is_free(machine, systemd, smcb_file, tmp_path):
    fresh("smcb").save(tmp_path / "second.json")
    with machine.background(*VCARD, "run", smcb_file):
        second = ("run", tmp_path / "second.json")
        assert re.search("35963 .* taken by another card", refusal(machine.vcard(*second, check=False)))
        assert "35963 is taken" in machine.vcard("doctor").stdout
        with machine.background(*VCARD, *second, "--port", 35964):
            assert sees_smcb(machine, 0) and sees_smcb(machine, 1)


def test_a_vpcd_out_of_sight_is_served_and_its_taken_port_noticed(machine, systemd, smcb_file):
    machine.run("opensc-tool", "-l")
    with machine.background(*VCARD, "run", smcb_file, "--host", "127.0.0.2") as run:
        assert "127.0.0.2:35963: smcb" in run.banner
        eventually(lambda: sees_smcb(machine))
        assert "taken by another card" in refusal(machine.vcard("run", "smcb", "--host", "127.0.0.2", check=False))
        machine.vcard("eject")
        assert not sees_smcb(machine)


def test_an_absent_vpcd_is_named(machine, smcb_file):
    assert "cannot reach vpcd at localhost:4000" in refusal(
        machine.vcard("run", smcb_file, "--port", 4000, check=False)
    )


def test_without_a_system_pcscd_it_takes_its_place_and_restarts_it(machine, smcb_file, runtime, driver):
    with machine.background(*VCARD, "run", smcb_file, "--driver", driver) as run:
        assert "Clients need no further setting" in run.banner
        assert sees_smcb(machine)
        os.kill(pcscd_of(run.pid), signal.SIGKILL)
        eventually(lambda: sees_smcb(machine))
        started = descendants(run.pid)
    assert not any(map(is_running, started))
    assert not [*runtime.iterdir(), *machine.run_folder.rglob("*.comm")]


def test_with_too_few_system_slots_it_starts_a_pcscd_and_says_what_to_set(machine, systemd, smcb_file):
    with machine.background(*VCARD, "run", smcb_file, "--slots", 3) as run:
        assert "too few" in run.banner
        name, path = re.search(r"export (\w+)=(.+)", run.banner).groups()
        assert sees_smcb(machine, env={name: path})
        assert not sees_smcb(machine)


@pytest.mark.parametrize("option", ["--pinpad auto", "--slots-per-reader 1", "--driver native"])
def test_for_what_vpcd_cannot_serve_it_starts_a_pcscd(machine, systemd, smcb_file, option):
    with machine.background(*VCARD, "run", smcb_file, *option.split()) as run:
        name, path = re.search(r"export (\w+)=(.+)", run.banner).groups()
        assert sees_smcb(machine, env={name: path})


def test_the_systems_socket_is_open_to_all_whatever_the_umask(machine, smcb_file):
    with machine.background(*VCARD, "run", smcb_file, umask=0o077):
        paths = (machine.run_folder / "pcscd", machine.run_folder / "pcscd/pcscd.comm")
        assert [stat.S_IMODE(path.stat().st_mode) for path in paths] == [0o755, 0o666]


def test_a_private_run_leaves_the_systems_socket_free(machine, smcb_file):
    with machine.background(*VCARD, "run", smcb_file, "--private") as run:
        assert "export PCSCLITE_CSOCK_NAME=" in run.banner
        assert not list(machine.run_folder.rglob("*.comm"))


def test_parallel_execs_leave_no_folder_in_run(machine):
    require_root()
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda _: machine.vcard("exec", "--slots", 1, "--", "true"), range(6)))
    assert not list(machine.run_folder.iterdir())


def test_the_systems_pcscd_is_used_although_it_speaks_an_unknown_protocol(machine, systemd, smcb_file):
    program = "import vcard.cli, vcard.services.pcsc.monitor as monitor; monitor._MINORS = (0,); vcard.cli.main()"
    assert re.search("note +daemon .*unknown", machine.run(sys.executable, "-c", program, "doctor").stdout)
    with machine.background(sys.executable, "-c", program, "run", smcb_file) as run:
        assert "Started" not in run.banner
        assert sees_smcb(machine)
        os.kill(pcscd_of(systemd.pid), signal.SIGKILL)
        eventually(lambda: sees_smcb(machine))


def test_a_socket_path_never_replaces_a_file(machine, smcb_file):
    before = smcb_file.read_bytes()
    assert "cannot listen at" in refusal(machine.vcard("run", "smcb", "--socket", smcb_file, check=False))
    assert smcb_file.read_bytes() == before


def test_roots_exec_leaves_the_systems_pcscd_alone(machine, systemd, smcb_file):
    require_root()
    machine.run("opensc-tool", "-l")
    pid_file = machine.run_folder / "pcscd/pcscd.pid"
    before = pid_file.read_bytes()
    assert "smcb" in machine.vcard("exec", smcb_file, "--", *VCARD, "status", "--check").stdout
    assert pid_file.read_bytes() == before
    assert "Virtual PCD 00 01" in machine.run("opensc-tool", "-l").stdout


@pytest.mark.parametrize("run_folder_exists", [True, False])
def test_exec_needs_no_root(machine, runtime, run_folder_exists, driver):
    require_root()
    if run_folder_exists:
        (machine.run_folder / "pcscd").mkdir()
    fresh("smcb").save(runtime / "smcb.json")
    for path in (runtime, runtime / "smcb.json"):
        os.chown(path, 65534, 65534)
    client = ("opensc-tool", "-r", 0, "-s", "00B0820000")
    result = machine.run(
        *AS_NOBODY, *VCARD, "exec", runtime / "smcb.json", "--driver", driver, "--", *client, env={"VCARD_PKI": ""}
    )
    assert fresh("smcb").iccsn in result.stdout.replace(" ", "")


def test_doctor_passes_on_a_sound_machine(machine, systemd):
    lines = machine.vcard("doctor").stdout.splitlines()
    assert not [line for line in lines if line.startswith("failed")]
    assert re.fullmatch("ok +round trip .*", lines[-1])


@pytest.mark.parametrize(
    ("variables", "line"),
    [
        ({"VCARD_PCSCD": "/absent"}, "pcscd .*correct or unset it"),
        ({"VCARD_VPCD": "/absent"}, "driver .*correct or unset it"),
        ({"VCARD_VPCD": __file__}, "round trip .*reinstall"),
        ({"PCSCLITE_CSOCK_NAME": "/run/absent"}, "daemon .*unset PCSCLITE_CSOCK_NAME"),
    ],
)
def test_doctor_names_what_fails_with_its_cure(machine, variables, line):
    result = machine.vcard("doctor", env=variables, check=False)
    assert result.returncode == 1
    assert re.search(f"^failed +{line}", result.stdout, re.M), result.stdout


def test_a_missing_pcscd_gets_the_install_command(machine, tmp_path):
    (tmp_path / "empty").touch()
    machine.run("mount", "--bind", tmp_path / "empty", os.path.realpath(find_pcscd()))
    assert "apt install pcscd" in refusal(machine.vcard("run", check=False))
