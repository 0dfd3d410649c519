"""Installed outside the checkout, `selr` starts the same dashboard."""

import os
import subprocess
import sys

from benchmarks.server import ROOT, serve


def test_the_command_serves_the_dashboard_on_loopback(tmp_path, browser, expect):
    pip, offline = [sys.executable, "-m", "pip", "-q"], ["--no-deps", "--no-build-isolation", "--no-index"]
    subprocess.run([*pip, "wheel", *offline, "-w", tmp_path, ROOT], check=True)
    package = next(tmp_path.glob("*.whl"))
    site = tmp_path / "site"
    subprocess.run([*pip, "install", *offline, "--target", site, package], check=True)
    (scripts,) = {path.name for path in site.iterdir() if path.suffix != ".dist-info"} - {"selr_core"}
    assert scripts in ("bin", "Scripts")

    command = next((site / scripts).glob("selr*"))
    with serve(command=[command], cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(site)}) as running:
        server = running.process
        sockets = [
            c
            for p in (server, *server.children(recursive=True))
            for c in p.net_connections()
            if c.status == "LISTEN"
        ]
        assert {socket.laddr.ip for socket in sockets} == {"127.0.0.1"}
        with browser.new_page() as page:
            page.goto(f"{running.address}/test")
            expect(page.get_by_text("strong evidence").first).to_be_visible()
            # The theme shows that the packaged config file was read.
            expect(page.get_by_test_id("stApp")).to_have_css("color", "rgb(29, 39, 51)")
