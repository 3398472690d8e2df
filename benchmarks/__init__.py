"""The measurements behind docs/results.md."""

from sinsgps_ros.threads import limit_blas_threads

limit_blas_threads()
