"""Open a page in headless Chromium, and ask it something."""

import html
import json
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
needs_chromium = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")

_FLAGS = """--headless --disable-gpu --enable-unsafe-swiftshader --disable-quic --no-first-run
    --disable-background-networking --disable-component-update --disable-sync"""
_LISTENER = """<script>const errors = [];
addEventListener("error", (x) => errors.push(x.message));
addEventListener("unhandledrejection", (x) => errors.push(`${x.reason}`));
addEventListener("securitypolicyviolation", (x) => errors.push(`fetches ${x.blockedURI}`));
</script>"""
_QUESTION = """<script>
const set = (id, value) => {
  const control = element(id);
  control[control.type === "checkbox" ? "checked" : "value"] = value;
  for (const kind of ["input", "change"]) control.dispatchEvent(new Event(kind));
};
(async () => { SCRIPT })().catch((x) => errors.push(x.stack)).then((answer) => setTimeout(() => {
  document.body.dataset.answer = JSON.stringify({ answer, errors });
}, 100));
</script>"""


def ask(page, script, *flags):
    """What a script returns, once the page has run. `set(id, value)` works a control."""
    text = page.read_text().replace("<title>", _LISTENER + "<title>", 1)
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "page.html")
        copy.write_text(text + _QUESTION.replace("SCRIPT", script))
        command = [CHROMIUM, *_FLAGS.split(), f"--user-data-dir={folder}/profile"]
        command += ["--no-sandbox"] * (os.geteuid() == 0)
        command += ["--window-size=1300,900", "--virtual-time-budget=3000", "--dump-dom", *flags]
        done = subprocess.run(
            [*command, copy.as_uri()], capture_output=True, text=True, timeout=120, check=True
        )
    reply = json.loads(html.unescape(re.search('<body data-answer="([^"]*)"', done.stdout)[1]))
    assert reply["errors"] == []
    return reply.get("answer")
