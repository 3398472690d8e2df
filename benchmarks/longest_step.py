"""The longest step of a navigator, in ms of its thread's CPU time, over the samples pickled on standard input.

nodes.py runs this in a fresh process, so that whatever a step loads on first use is counted. A step is what the node
does with one sample. The samples are read one by one, as a long list of them would slow the garbage collector.
"""

import gc
import pickle
import sys
import time

from sinsgps_ros.base.threads import limit_blas_threads


def main():
    limit_blas_threads()
    from sinsgps_ros import Imu, Navigator

    navigator, longest = Navigator(), 0.0
    gc.freeze()  # as the node does
    while sys.stdin.buffer.peek(1):
        sample = pickle.load(sys.stdin.buffer)
        start = time.thread_time()
        navigator.push(sample)
        if isinstance(sample, Imu):
            navigator.catch_up()
        longest = max(longest, time.thread_time() - start)
    if not navigator.status().aligned:
        sys.exit("the flight ended without a heading, so the steps of alignment were not all timed")
    print(1e3 * longest)


if __name__ == "__main__":
    main()
