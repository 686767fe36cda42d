"""Runs clang-tidy on every C and C++ file that it has not already passed.

A pass is remembered by a hash of all that could change it: the tool, its settings, the compile
command, and the file with every header that the last build found it to include.
"""

import functools
import hashlib
import json
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
BUILD = ROOT / "build"
PASSED = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "evenphase" / "tidy"


def output_of(*command: str | Path) -> str:
    return subprocess.run(command, cwd=ROOT, check=True, capture_output=True, text=True).stdout


def inputs_by_object() -> dict[str, list[str]]:
    """Ninja's record of what each compilation read. Records that are out of date are left out."""
    inputs = {}
    for record in output_of("ninja", "-C", BUILD, "-t", "deps").split("\n\n"):
        head, *paths = record.strip().splitlines() or [""]
        if head.endswith("(VALID)"):
            inputs[head.split(": #deps")[0]] = [path.strip() for path in paths]
    return inputs


@functools.cache
def digest_of(path: str) -> bytes:
    return hashlib.sha256((BUILD / path).read_bytes()).digest()


def keys_by_source() -> dict[Path, str]:
    tool = output_of("clang-tidy", "--version") + "".join(
        (ROOT / name).read_text() for name in output_of("git", "ls-files", "*.clang-tidy").split()
    )
    inputs = inputs_by_object()
    keys: dict[Path, str] = {}
    for entry in json.loads((BUILD / "compile_commands.json").read_text()):
        target = re.search(r" -o (\S+)", entry["command"])
        if target is None or target[1] not in inputs:
            continue
        source = Path(entry["file"])
        # A file may be compiled more than once. Without the root, clones share their passes.
        text = tool + keys.get(source, "") + entry["command"].replace(str(ROOT), "")
        digests = b"".join(map(digest_of, inputs[target[1]]))
        keys[source] = hashlib.sha256(text.encode() + digests).hexdigest()
    return keys


def passes(source: Path, key: str | None) -> bool:
    if key and (PASSED / key).exists():
        return True
    done = subprocess.run(
        ["clang-tidy", "--quiet", "-p", BUILD, source], capture_output=True, text=True
    )
    if done.returncode != 0:
        print(done.stdout + done.stderr, flush=True)
    elif key:
        (PASSED / key).touch()
    return done.returncode == 0


def main() -> int:
    listed = output_of("git", "ls-files", "-z", "-co", "--exclude-standard", "*.cc", "*.c")
    sources = [ROOT / name for name in listed.split("\0") if name]
    keys = keys_by_source()
    PASSED.mkdir(parents=True, exist_ok=True)
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        results = list(pool.map(lambda source: passes(source, keys.get(source)), sources))
    print(f"clang-tidy passed {sum(results)} of {len(results)} files")
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
