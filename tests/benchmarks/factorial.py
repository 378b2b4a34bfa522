"""The effects of a replicated two-level plan, beside statsmodels, in CPU time.

python -m tests.benchmarks.factorial

Both start from a shuffled table and end with a test for every term.
"""

import time

import numpy as np
import statsmodels.formula.api as smf
from threadpoolctl import threadpool_limits

from doe_widgets.core import factorial
from doe_widgets.core.factorial import _search

PEER_TERMS = 1024  # past this, its model matrix is too large to be worth the wait


def best_of(work, *arguments):
    times = []
    while len(times) < 7 and sum(times) < 2:
        start = time.process_time()
        result = work(*arguments)
        times.append(time.process_time() - start)
    return 1000 * min(times), result


def peer(data):
    return smf.ols(f"y ~ {'*'.join(data.columns[:-1])}", data).fit().tvalues


def main():
    print(f"{'plan':>10} {'runs':>8} {'ours, ms':>9} {'statsmodels':>12} {'largest gap in t':>17}")
    for count, copies in [(4, 3), (7, 2), (10, 2), (15, 2), (4, 1000), (4, 10_000)]:
        plan = factorial.full([f"x{at}" for at in range(count)], replicates=copies)
        data = plan.table.assign(y=plan.simulate({"A": 2}, rng=0)).sample(frac=1, random_state=0)
        ours, fit = best_of(factorial.effects, data, "y")
        line = f"{f'2^{count} × {copies}':>10} {plan.runs:8} {ours:9.1f}"
        if plan.treatments <= PEER_TERMS:
            theirs, t = best_of(peer, data)
            line += f" {theirs:12.1f} {np.abs(t[fit.table.index] - fit.table['t']).max():17.0e}"
        print(line)
    for base, most in [(5, 31), (6, 32)]:
        took, _ = best_of(_search.search, base, most, 10_000)
        print(f"Proving minimum aberration in {2**base} runs, to {most} factors: {took:.0f} ms")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
