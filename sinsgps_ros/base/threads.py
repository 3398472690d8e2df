"""The matrices here are tiny, so BLAS threads would only spin."""

import os


def limit_blas_threads() -> None:
    """Call before numpy is imported. A value that the user has set stands."""
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(name, "1")
