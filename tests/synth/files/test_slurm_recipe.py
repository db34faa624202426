"""The manual's job script, run on 127.0.0.1 with stand-ins for the cluster's own commands."""

import json
import os
import re
import shutil
import signal
import socket
import ssl
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from forward_models import InputError
from synth.run.workers import connected

pytest.importorskip("distributed")
pytestmark = pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed")

MANUAL = (Path(__file__).parents[3] / "docs" / "cluster.md").read_text(encoding="utf-8")
CLIENT = """
import sys
from synth.run.workers import connected
with connected(sys.argv[sys.argv.index("--scheduler") + 1]) as client:
    print(client.submit(abs, -7).result(timeout=90), flush=True)
    print(client.scheduler.address, *client.nthreads(), flush=True)
    sys.stdin.read()
"""
STAND_INS = {
    "hostname": "echo 127.0.0.1",
    "srun": 'exec "$@" --no-nanny',
    "dask": f'role=$1; shift; exec "{sys.executable}" -m distributed.cli.dask_$role "$@"',
    "synth": f'exec "{sys.executable}" -c \'{CLIENT}\' "$@"',
}


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    """Its folder and its process, once its own client has had work done."""
    folder = tmp_path_factory.mktemp("job")
    for name, body in STAND_INS.items():
        (folder / name).write_text(f"#!/bin/sh\n{body}\n")
        (folder / name).chmod(0o755)
    with subprocess.Popen(
        ["bash", "-c", re.search(r"#!/bin/bash\n(.*?)```", MANUAL, re.DOTALL)[1]],
        cwd=folder,
        env=os.environ | {"PATH": f"{folder}:{os.environ['PATH']}"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,
    ) as process:
        try:
            assert process.stdout.readline() == b"7\n"
            yield folder, process
            process.stdin.close()
            process.wait(60)
            assert not list(folder.glob("dask-*/key.pem"))
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def greeted(port, context):
    """Whether Dask opens its handshake, as it does for anyone whom it lets in."""
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    with (
        suppress(ssl.SSLError, ConnectionError),
        socket.create_connection(("127.0.0.1", port), timeout=30) as plain,
        context.wrap_socket(plain) as secure,
    ):
        return bool(secure.recv(1))
    return False


def test_only_the_jobs_certificate_opens_its_ports(job):
    folder, process = job
    private = next(folder.glob("dask-*/key.pem")).parent
    assert private.stat().st_mode & 0o077 == 0
    listening = [
        each.laddr
        for child in psutil.Process(process.pid).children(recursive=True)
        for each in child.net_connections()
        if each.status == psutil.CONN_LISTEN
    ]
    assert {address.ip for address in listening} == {"127.0.0.1"}
    holder = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    holder.load_cert_chain(private / "cert.pem", private / "key.pem")
    ports = [int(port) for port in re.findall(rb"tls://127.0.0.1:(\d+)", process.stdout.readline())]
    assert [greeted(port, holder) for port in ports] == [True, True]  # the scheduler, the worker
    assert not any(greeted(port, ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)) for port in ports)


def test_a_client_with_no_certificate_is_told_why(job):
    file = next(job[0].glob("dask-*/scheduler.json"))
    assert json.loads(file.read_bytes())["address"].startswith("tls://127.0.0.1:")
    with pytest.raises(InputError, match="certificate"), connected(file):
        pass
