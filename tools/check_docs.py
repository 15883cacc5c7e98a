#!/usr/bin/env python3
"""Check that the manual's links resolve, that the files it names exist, and that its commands run.

    tools/check_docs.py [--binary target/debug/downtrack]

Commands run in a scratch folder of small simulated lines. Every address in them becomes a free port on
loopback, and a command that would run until it is stopped gets SIGINT once it has started.
"""

import argparse
import os
import re
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCED = re.compile(r"^ *```(\w*)\n(.*?)^ *```", re.MULTILINE | re.DOTALL)
PROJECT_PATH = re.compile(r"(?<![\w/.])(?:src|tools|tests|config|docs|systemd|\.ci)/[\w./-]*\w")
PATIENCE_S = 300
SITE = """size_m = [3, 1]
line_spacing_m = 0.5
one_direction = true
pipes = [{ kind = "metal", points_m = [[1.5, -1], [1.5, 2]], depth_m = 0.6, radius_m = 0.05 }]
"""


def anchors(page: Path) -> set[str]:
    headings = re.findall(r"^#+ (.*)", FENCED.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(page: Path) -> Iterator[str]:
    for link in re.findall(r"\]\(([^)\s]+)\)", FENCED.sub("", page.read_text())):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if "://" not in link and not (target.exists() and (not anchor or anchor in anchors(target))):
            yield f"{page.relative_to(ROOT)}: the link to {link} leads nowhere"


def missing_files() -> Iterator[str]:
    """Those that a page names, and the pages that the code names."""
    code = [path for folder in ("src", "tools") for path in (ROOT / folder).rglob("*.[rpjtc]*")]
    for file in [*PAGES, *(path for path in code if path.suffix != ".pyc")]:
        for name in PROJECT_PATH.findall(file.read_text()):
            is_checked = file.suffix == ".md" or name.endswith(".md")
            if is_checked and "NAME" not in name and not (ROOT / name).exists():
                yield f"{file.relative_to(ROOT)}: there is no {name}"


def commands(page: Path) -> Iterator[str]:
    for language, block in FENCED.findall(page.read_text()):
        for line in block.splitlines() if language == "sh" else []:
            command = line.strip().replace("cargo run --release --", "downtrack")
            if command.startswith("downtrack "):
                yield command


def prepare(binary: str, folder: Path) -> None:
    """The files that the examples name."""

    def run(*words: str) -> None:
        subprocess.run([binary, *words], cwd=folder, check=True, capture_output=True)

    for name in ("monday", "surveys", "test-pit", "mill-lane"):
        (folder / name).mkdir()
    run("simulate", "street", "--length", "9", "--out", "north-kerb.rd3")
    for name in ("left", "middle", "right", "along", "across", "monday/line1", "test-pit/pit"):
        for suffix in (".rd3", ".rad"):
            shutil.copy(folder / f"north-kerb{suffix}", folder / f"{name}{suffix}")
    run("simulate", "street", "--length", "9", "--out", "test-pit/pit.rd3")
    run("export", "north-kerb.rd3", "--out", "scans.npy")
    (folder / "site.toml").write_text(SITE)
    run("simulate", "site.toml", "--out", "yard/")
    run("demo", "--lines", "1", "--speed", "30", "--listen", "off", "--record", "recorded")
    for name in ("day.dtk", "mill-lane/run-001.dtk"):
        shutil.copy(next((folder / "recorded").iterdir()), folder / name)
    (folder / "array.toml").write_text("[radar]\ncross_track_m = [0.1, 0.0, -0.1]\n")
    shutil.copy(ROOT / "config/default.toml", folder / "cart.toml")
    shutil.copytree(ROOT / "config", folder / "config")
    shutil.copy(ROOT / "tests/fixtures/learnt-1.json", folder / "site.json")


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return int(server.getsockname()[1])


def on_loopback(word: str) -> str:
    if word.startswith("/etc/"):
        return "cart.toml"
    host = re.fullmatch(r"(\w+://)?(localhost|\d+(\.\d+){3})(:\d+)?", word)
    return f"{host[1] or ''}127.0.0.1:{free_port()}" if host else word


def run_command(binary: str, folder: Path, command: str) -> str | None:
    """What went wrong, if anything."""
    words = [on_loopback(word) for word in shlex.split(command, comments=True)[1:]]
    words, out = (words[:-2], words[-1]) if words[-2:-1] == [">"] else (words, os.devnull)
    is_served = words[0] in ("demo", "run", "review") or "--listen" in words
    words += ["--listen", "127.0.0.1:0"] if is_served and "--listen" not in words else []
    words += ["--no-browser"] if words[0] in ("demo", "review") else []
    words += ["--quick"] if words[0] in ("train", "validate") and "--quick" not in words else []
    sender = [binary, "send", "north-kerb.rd3", "--loop", "--to", words[1]] if words[0] == "probe" else None
    radar = sender and subprocess.Popen(sender, cwd=folder, stderr=subprocess.DEVNULL)
    environment = os.environ | {"XDG_DATA_HOME": str(folder)}
    with (
        (folder / out).open("w") as stdout,
        subprocess.Popen(
            [binary, *words], cwd=folder, env=environment, stdout=stdout, stderr=subprocess.PIPE, text=True
        ) as process,
    ):
        log = ""
        while is_served and process.stderr and (line := process.stderr.readline()):
            log += line
            if "display at" in line:
                process.send_signal(signal.SIGINT)
                break
        log += process.communicate(timeout=PATIENCE_S)[1]
    if radar:
        radar.terminate()
        radar.wait()
    # Learning takes minutes, and has its own tests. Here it need only read its lines and count their labels.
    is_right = "too few labels" in log if words[0] == "learn" else process.returncode == 0
    return None if is_right else f"`{command}` exits with {process.returncode}: {log.strip()}"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--binary", default="target/debug/downtrack")
    binary = str(Path(parser.parse_args().binary).resolve())
    faults = [*(fault for page in PAGES for fault in broken_links(page)), *missing_files()]
    with tempfile.TemporaryDirectory() as scratch:
        files = Path(scratch) / "files"
        files.mkdir()
        prepare(binary, files)

        def run_page(page: Path) -> list[str | None]:
            """A page's commands run in order, so one may use what another wrote."""
            folder = shutil.copytree(files, Path(scratch) / page.stem)
            return [run_command(binary, folder, command) for command in commands(page)]

        with ThreadPoolExecutor(2) as pool:
            results = [result for page in pool.map(run_page, PAGES) for result in page]
    if faults := faults + [result for result in results if result]:
        sys.exit("\n".join(faults))
    print(f"the links of {len(PAGES)} pages resolve, and their {len(results)} commands run")


if __name__ == "__main__":
    main()
