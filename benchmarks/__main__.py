"""Every speed benchmark, as one Markdown table."""

import subprocess
import sys

print("| what | measured | target |\n|---|---|---|", flush=True)
for name in (
    "crowd",
    "polling",
    "reading",
    "loading",
    "commands",
    "clustering",
    "etas_speed",
    "outlook_speed",
    "shaking_speed",
):
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=True)
