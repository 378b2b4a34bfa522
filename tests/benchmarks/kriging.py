"""Leave-one-out kriging beside a PyKrige loop: at least 50 times as fast at n = 178.

python -m tests.benchmarks.kriging
"""

import functools
import time

import numpy as np
from pykrige.ok import OrdinaryKriging
from threadpoolctl import threadpool_limits

from doe_widgets import datasets
from doe_widgets.core import kriging

VARIOGRAM = kriging.Variogram("spherical", partial_sill=150, range=160, nugget=1)


def ours(xy, z):
    return kriging.leave_one_out(xy, z, VARIOGRAM).table[["prediction", "variance"]].to_numpy()


def peer(xy, z):
    given = {"psill": VARIOGRAM.partial_sill, "range": VARIOGRAM.range, "nugget": VARIOGRAM.nugget}
    rows = []
    for i in range(len(z)):
        model = OrdinaryKriging(*np.delete(xy, i, 0).T, np.delete(z, i), "spherical", given)
        rows.append(np.ravel(model.execute("points", xy[i, :1], xy[i, 1:])))
    return np.array(rows)


def best(work, repeats):
    """The least processor time in milliseconds, and the answer."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        answer = work()
        times.append(time.process_time() - start)
    return 1000 * min(times), answer


def main():
    print(f"{'n':>5}{'ours, ms':>12}{'PyKrige, ms':>14}{'ratio':>8}{'largest gap':>14}")
    for n in (50, 178):
        points = datasets.load("volcano").sample(n, random_state=0).to_numpy(dtype=float)
        data = points[:, :2], points[:, 2]
        fast, answer = best(functools.partial(ours, *data), 20)
        slow, expected = best(functools.partial(peer, *data), 3)
        gap = np.abs(answer - expected).max()
        print(f"{n:5}{fast:12.2f}{slow:14.0f}{slow / fast:8.0f}{gap:14.1e}")
    points = np.random.default_rng(0).uniform(0, 1000, (5000, 3))
    print(f"{5000:5}{best(lambda: ours(points[:, :2], points[:, 2]), 1)[0]:12.0f}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
