"""Settings for every test, doctest and notebook."""

import os

# The tests' matrices are small, and parallel workers would fight over BLAS threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
