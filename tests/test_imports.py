"""scripts/check_imports.py, on small crates with planted faults."""

import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT

# Each holds a quotation mark or a slash that could be taken for the start of a string or a comment.
TEXTS = ['"one \\\n two"', 'r#"a " b"#', "'\"'", '"http://host"', '/* " */ 1']


def check(**files):
    for name, text in {"lib": "mod pipeline;", "pipeline__mod": "mod plan;\nmod gather;", **files}.items():
        path = Path("src", name.replace("__", "/") + ".rs")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    return subprocess.run([sys.executable, ROOT / "scripts/check_imports.py", "src"], capture_output=True, text=True)


@pytest.mark.parametrize("text", TEXTS)
def test_a_circle_is_found_after_any_literal(text):
    plan = f'fn a() {{ let _ = {text}; super::gather::b(); let _ = "end"; }}'
    assert check(pipeline__plan=plan, pipeline__gather="fn b() {}").returncode == 0
    done = check(pipeline__plan=plan, pipeline__gather="use super::plan::a;")
    assert done.returncode == 1 and "in a circle" in done.stderr


def test_an_import_from_a_later_folder_is_found():
    assert "raster imports pipeline/plan" in check(raster="use crate::pipeline::plan::a;", pipeline__plan="").stderr
