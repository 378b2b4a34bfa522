"""Resident memory of one student's server and kernels, in real JupyterLab.

python -m tests.benchmarks.student_memory
"""

import tempfile

import psutil

from tests.browser.lab import session


def report(moment):
    def running(word):
        family = psutil.Process().children(recursive=True)
        return [p.memory_info().rss / 1e6 for p in family if word in " ".join(p.cmdline())]

    server, kernels = sum(running("--folder=")), running("ipykernel_launcher")
    each = " + ".join(f"{size:.0f}" for size in kernels) or "no"
    print(f"{moment:42}{server + sum(kernels):5.0f} MB: server {server:.0f}, {each} kernels")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, session(scratch) as lab:
        lab.visit()
        report("JupyterLab open")
        for name in ("00_start_here", "06_constrained_regions"):
            lab.visit(f"{name}.ipynb")
            lab.run_all()
            report(f"and {name} run")
