"""A real scheduler and two worker processes, on loopback."""

import gzip
import os
import re
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile
from helpers import random_text, refusal, run, sh, write
from networks import TOKENS, linear, random_scores

import fst

Client = pytest.importorskip("distributed").Client

TEXT = random_text(0, 30_000, [f"w{rank}" for rank in range(2000)])
DECODE = "net.fst scores.npz --ctc tokens"


def dask(folder, *arguments, env=None):
    command = [sys.executable, "-m", "dask", *arguments, "--scheduler-file", "s.json", "--host", "127.0.0.1"]
    quiet = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    return subprocess.Popen(command + quiet, cwd=folder, env=env, stderr=subprocess.DEVNULL)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder, processes = tmp_path_factory.mktemp("cluster"), []

    def start(*arguments):
        processes.append(dask(folder, *arguments))
        return processes[-1]

    def add_worker():
        return start("worker", "--no-nanny", "--nthreads", "1")

    try:
        start("scheduler", "--port", "0")
        workers = [add_worker(), add_worker()]
        with Client(scheduler_file=str(folder / "s.json"), set_as_default=False) as client:
            client.wait_for_workers(2, 90)
            client.flag, client.processes, client.add_worker = (
                f"--scheduler {client.scheduler.address}",
                workers,
                add_worker,
            )
            yield client
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.fixture
def task():
    fst.optimize_net(linear(order=3)).write("net.fst")
    np.savez("scores.npz", **{f"u{n}": random_scores(n, 600, len(TOKENS)) for n in range(60)})
    (write("tokens", "\n".join(TOKENS)), write("ref", "".join(f"u{n} a b\n" for n in range(60))), write("text", TEXT))


def test_counts_are_the_same_bytes(cluster):
    (
        write("a", TEXT.replace("\n", "\r\n").rstrip()),
        write("b", gzip.compress(TEXT.encode())),
        write("c", TEXT.encode("utf-16")),
    )
    write("vocab", "w1\nw2\nnever\n"), write("tiny", "x\n"), write("empty", "")
    for arguments in ("-n 4 a b c empty", "a --vocab vocab", "a --unit char", "tiny"):
        assert sh(f"count {arguments} {cluster.flag}") == sh(f"count {arguments}")


def test_decode_and_sweep_are_the_same_bytes(cluster, task):
    write("boost", "zebra 1.0\n")
    remote, local = (run(f"decode {DECODE} --format jsonl --boost boost {flag}") for flag in (cluster.flag, ""))
    assert (remote.out, remote.err) == (local.out, local.err)
    sweep = f"sweep {DECODE} --ref ref --alpha 1,2"
    assert sh(f"{sweep} {cluster.flag} | cut -f 1-14") == sh(f"{sweep} | cut -f 1-14")


@pytest.mark.parametrize("command", ["count -n 6 text text text text text text", f"decode {DECODE} --nbest 8"])
@pytest.mark.slow
def test_a_worker_is_killed_halfway(cluster, task, command):
    def results_held():
        return sum(map(len, cluster.has_what().values()))

    with subprocess.Popen(f"{command} {cluster.flag} -o out", shell=True) as process:
        while results_held() < 2 and process.poll() is None:
            time.sleep(0.01)
        assert process.poll() is None
        cluster.processes.pop().kill()
        assert process.wait(120) == 0
    cluster.processes.append(cluster.add_worker())
    cluster.wait_for_workers(2, 90)
    assert Path("out").read_text() == sh(command)


def test_faults_are_named(cluster, task):
    write("bad", TEXT.encode() + b"\xff\n")
    assert "bad:30001: the text is not UTF-8" in refusal(f"count bad {cluster.flag}")
    assert "cannot read this file" in refusal(f"count nonesuch {cluster.flag}")
    assert "cannot read this file" in refusal(f"decode net.fst scores.npz --ctc tokens --lm nonesuch {cluster.flag}")


def test_a_scheduler_that_is_not_there():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        assert "no Dask scheduler answers" in refusal(f"count {write('text', 'a')} --scheduler {address}")


@pytest.mark.parametrize(
    ("role", "module", "message"),
    [
        ("scheduler", "raise ModuleNotFoundError('no lmtools')", "cannot import lmtools"),
        ("worker", "raise ModuleNotFoundError('no lmtools')", "cannot import lmtools"),
        ("scheduler", "__version__ = '0.9'", "has lmtools 0.9"),
        ("worker", "__version__ = '0.9'", "has lmtools 0.9"),
    ],
)
def test_a_machine_without_this_lmtools_is_named(role, module, message):
    os.mkdir("site"), write("site/lmtools.py", module), write("text", "a\n")
    envs = {role: {**os.environ, "PYTHONPATH": os.path.abspath("site")}}
    processes = [
        dask(".", "scheduler", "--port", "0", env=envs.get("scheduler")),
        dask(".", "worker", "--no-nanny", env=envs.get("worker")),
    ]
    try:
        with Client(scheduler_file="s.json", set_as_default=False) as client:
            address = client.scheduler.address
        assert re.search(f"the {role} tcp.* {message}", refusal(f"timeout 60 count text --scheduler {address}"))
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_workers_run_a_neural_model(cluster):
    from neural import noise, save_ctc

    save_ctc("m"), os.mkdir("audio")
    for name, seconds in (("u", 1), ("v", 2)):
        soundfile.write(f"audio/{name}.wav", noise(seconds), 16000)
    remote, local = (sh(f"decode none audio --hf-model m {flag}") for flag in (cluster.flag, ""))
    assert remote == local and len(local.split()) > 2
