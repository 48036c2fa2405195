"""Writes src/tieline/v1 from proto/. With --check it only fails if that code is stale."""

import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
TARGET = ROOT / "src/tieline/v1"


def generated() -> dict[str, bytes]:
    plugin = Path(sys.executable).with_name("protoc-gen-mypy")
    sources = sorted(str(path.relative_to(ROOT / "proto")) for path in (ROOT / "proto").rglob("*.proto"))
    with tempfile.TemporaryDirectory() as folder:
        options = [f"--plugin=protoc-gen-mypy={plugin}", f"--python_out={folder}", f"--mypy_out=quiet:{folder}"]
        subprocess.run(
            [sys.executable, "-m", "grpc_tools.protoc", "-I.", *options, *sources], cwd=ROOT / "proto", check=True
        )
        files = {path.name: path.read_bytes() for path in Path(folder, "tieline/v1").iterdir()}
    return files | {"__init__.py": b'"""Generated from proto/ by `make proto`. Never edit it."""\n'}


if __name__ == "__main__":
    wanted, present = generated(), {path.name: path.read_bytes() for path in TARGET.glob("*.py*")}
    if "--check" in sys.argv:
        sys.exit(0 if wanted == present else "src/tieline/v1 is stale: run `make proto`")
    TARGET.mkdir(exist_ok=True)
    for name in present.keys() - wanted.keys():
        (TARGET / name).unlink()
    for name, content in wanted.items():
        (TARGET / name).write_bytes(content)
