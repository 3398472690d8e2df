"""The measurements behind docs/results.md."""

from sinsgps_ros.base.threads import limit_blas_threads

limit_blas_threads()
