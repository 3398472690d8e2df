"""CPU, latency and endurance of the nodes at 400 Hz IMU, 10 Hz GPS and 10 Hz compass, in real time over DDS.

The flight starts in the air, so alignment is included, and each fix arrives 0.1 s after its stamp. Every output has a
subscriber. Latency runs from publishing an IMU message to the middleware's receipt of its Odometry.
"""

import pickle
import struct
import subprocess
import sys
import time
from bisect import insort
from contextlib import ExitStack
from dataclasses import replace
from operator import itemgetter
from pathlib import Path

import numpy as np
import psutil
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import TwistWithCovarianceStamped
from nav_msgs import msg as nav_msgs
from sensor_msgs import msg as sensor_msgs
from std_msgs.msg import String
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import Marker

from sinsgps_ros.core.records.samples import Fix, Imu, MagneticField, Pressure, Velocity
from sinsgps_ros.messages import sensors
from sinsgps_ros.messages.atmosphere import standard_pressure
from sinsgps_ros.messages.outbound import stamp_fields
from sinsgps_ros.ros.nodes.inbox import Inbox
from sinsgps_ros.ros.nodes.qos import latched
from sinsgps_ros.ros.nodes.runtime import ros_node
from sinsgps_ros.ros.replay.processes import executable, private_domain, running
from sinsgps_ros.simulation.aids import Compass, Pitot
from sinsgps_ros.simulation.attacks import Spoofer
from sinsgps_ros.simulation.simulator import Scenario, simulate

from .markdown import table
from .speed import WAYS, require_compiled

IMU_RATE, GPS_RATE, START = 400, 10, 1000.0
GPS_DELAY = 0.1
NEVER_THIN = "--ros-args", "-p", "output.max_delay:=0"
"""Thinned output would pass for lost samples, and for less CPU."""
STEP_LIMIT_MS = 10.0
"""For the longest step of the compiled core."""
SPOOFER = Spoofer(start=130.0, seconds=30.0)
"""Late enough for the history to be full. The return of the true GPS can start a replay of all of it."""
ROLL_BACK_LIMIT_MS = 50.0
INPUTS = {
    Imu: ("/imu/data", sensor_msgs.Imu, sensors.fill_imu),
    Fix: ("/gps/fix", sensor_msgs.NavSatFix, sensors.fill_fix),
    Velocity: ("/gps/vel", TwistWithCovarianceStamped, sensors.fill_velocity),
    MagneticField: ("/imu/mag", sensor_msgs.MagneticField, sensors.SENSORS["compass"].fill),
}
OTHER_OUTPUTS = {"fix": sensor_msgs.NavSatFix, "imu": sensor_msgs.Imu, "path": nav_msgs.Path, "gps_points": Marker}


def flight(seconds, pitot=None, attacks=()):
    """Samples with the times at which they are due, from the start."""
    scenario = Scenario(
        seed=3, duration=seconds, imu_rate=IMU_RATE, gps_rate=GPS_RATE, lag=0.2, in_flight=True, start_time=START
    )
    samples = simulate(replace(scenario, compass=Compass(), pitot=pitot, attacks=attacks)).samples()
    timed = ((s.t - START + (GPS_DELAY if isinstance(s, Fix | Velocity) else 0.0), s) for s in samples)
    return sorted(timed, key=itemgetter(0))


def longest_steps(seconds):
    """Milliseconds for each way of running the core, on the flight with a pitot and a barometer added."""
    timed = flight(seconds, Pitot())
    timed += [(s.t - START, Pressure(s.t, standard_pressure(s.alt))) for _, s in timed if isinstance(s, Fix)]
    pickled = b"".join(pickle.dumps(sample) for _, sample in sorted(timed, key=itemgetter(0)))
    command = sys.executable, Path(__file__).with_name("longest_step.py")
    return {way: float(subprocess.check_output([*start, *command], input=pickled)) for way, start in WAYS.items()}


def stolen_seconds():
    """For each core, the time so far in which a virtual machine had work, but its host ran something else."""
    return getattr(psutil.cpu_times(), "steal", 0.0) / psutil.cpu_count()


def measure(commands, samples, since=0.0):
    """Figures for each node, given as name and command. Latency and losses count from ``since`` seconds on."""
    count = sum(isinstance(sample, Imu) for _, sample in samples)
    sent, received = np.full(count, np.nan), {name: np.full(count, np.nan) for name in commands}

    def index(t):
        return round((t - START) * IMU_RATE)

    def note_arrival(times):
        def note(data, arrival):
            seconds, nanoseconds = struct.unpack_from("<iI", data, 4)  # the stamp follows the CDR header
            times[index(seconds + nanoseconds / 1e9)] = arrival

        return note

    def note_word(words):
        return lambda msg, _: words.append(msg.data)

    with ExitStack() as stack:
        node = stack.enter_context(ros_node("bench", domain=stack.enter_context(private_domain())))
        inbox = Inbox(node)
        channels = {
            kind: (node.create_publisher(t, topic, 1000), t(), fill) for kind, (topic, t, fill) in INPUTS.items()
        }
        others = {"/tf": TFMessage, "/diagnostics": DiagnosticArray}
        states = {name: [] for name in commands}
        for name, times in received.items():
            inbox.subscribe(String, f"/{name}/gps_state", note_word(states[name]), latched(100))
            inbox.subscribe(nav_msgs.Odometry, f"/{name}/odom", note_arrival(times), 4000, raw=True)
            others |= {f"/{name}/{topic}": kind for topic, kind in OTHER_OUTPUTS.items()}
        idle = stack.enter_context(ros_node("idle"))  # never spun: it only makes the nodes send everything
        for topic, kind in others.items():
            idle.create_subscription(kind, topic, lambda _: None, 1)
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        processes = {
            name: psutil.Process(stack.enter_context(running(*c, **quiet)).pid) for name, c in commands.items()
        }
        deadline = time.monotonic() + 60.0
        while any(publisher.get_subscription_count() < len(commands) for publisher, _, _ in channels.values()):
            if time.monotonic() > deadline:
                sys.exit("the nodes did not subscribe")
            inbox.spin_for(0.1)
        inbox.spin_for(4.0)  # the other side of discovery

        cpu_before = {name: sum(process.cpu_times()[:2]) for name, process in processes.items()}
        memory = {name: [] for name in commands}
        began, stolen_before = time.monotonic(), stolen_seconds()
        for number, (due, sample) in enumerate(samples):
            publisher, msg, fill = channels[type(sample)]
            msg.header.stamp.sec, msg.header.stamp.nanosec = stamp_fields(sample.t)
            fill(msg, sample)
            if number % 4 == 0:
                inbox.spin_for(began + due - time.monotonic() - 0.0005)
            time.sleep(max(began + due - time.monotonic(), 0.0))
            if isinstance(sample, Imu):
                sent[index(sample.t)] = time.time()
            publisher.publish(msg)
            if number % (len(samples) // 10) == len(samples) // 10 - 1:
                for name, process in processes.items():
                    memory[name].append(round(process.memory_info().rss / 1e6, 1))
        elapsed = time.monotonic() - began
        stolen = {"stolen_percent": 100 * (stolen_seconds() - stolen_before) / elapsed}
        cpu = {name: sum(process.cpu_times()[:2]) - cpu_before[name] for name, process in processes.items()}
        inbox.spin_for(4.0)
    latencies = {name: 1e3 * (times - sent)[index(START + since) :] for name, times in received.items()}
    return {
        name: figures(latencies[name], cpu[name] / elapsed, memory[name]) | stolen | {"gps_states": states[name]}
        for name in commands
    }


def figures(latency, cpu, memory):
    answered = np.isfinite(latency)
    before_first_fix = int(np.argmax(answered))
    p50, p99, worst = np.percentile(latency[answered], [50, 99, 100]).round(3).tolist()
    return {
        "cpu_percent": round(100 * cpu, 1),
        "latency_ms": {"p50": p50, "p99": p99, "max": worst},
        "samples": len(latency),
        "before_first_fix": before_first_fix,
        "lost": int((~answered[before_first_fix:]).sum()),
        "memory_mb_each_tenth": memory,
    }


def latency_row(label, bare, ours):
    return [label, bare, ours, f"{ours - bare:+.2f} ms"]


def comparison(way, bare, ours, quietest, longest_step):
    """Rows for one way of running the core. Each node's runs come in order of the time stolen from them."""
    stolen, cpu, p50, p99, worst = np.median([bare[:quietest], ours[:quietest]], axis=1).T
    all_stolen, _, _, all_p99, _ = np.median([bare, ours], axis=1).T
    rows = [
        ["CPU, % of a core", *cpu, f"{cpu[1] / cpu[0]:.2f} times"],
        latency_row("Latency, median, ms", *p50),
        latency_row("Latency, 99th percentile, ms", *p99),
        latency_row("Latency, worst, ms", *worst),
        ["Longest filter step, ms of CPU", None, longest_step, None],
        ["Time stolen, %", *stolen, None],
        latency_row("All runs: 99th percentile, ms", *all_p99),
        ["All runs: time stolen, %", *all_stolen, None],
    ]
    return [["" if number else way, *row] for number, row in enumerate(rows)]


def roll_back(spoofer=SPOOFER):
    """The compiled node, from the start of an attack until 20 s after its end."""
    command = [*WAYS["compiled"], executable("sinsgps_node"), *NEVER_THIN]
    samples = flight(spoofer.start + spoofer.seconds + 20.0, attacks=(spoofer,))
    run = measure({"sinsgps": command}, samples, spoofer.start)["sinsgps"]
    if "refused" not in run["gps_states"]:
        sys.exit("the node did not refuse the spoofed GPS, so there was no roll-back to measure")
    worst = run["latency_ms"]["max"]
    judged = "within" if worst <= ROLL_BACK_LIMIT_MS else "OVER"
    print(f"Worst answer in a roll-back: {worst:.1f} ms, {judged} {ROLL_BACK_LIMIT_MS:g} ms", file=sys.stderr)
    row = run["samples"], run["before_first_fix"] + run["lost"], *run["latency_ms"].values(), run["stolen_percent"]
    header = "IMU samples", "Lost", "Latency, median, ms", "99th percentile, ms", "Worst, ms", "Time stolen, %"
    return table(header, [row])


def tables(seconds=30.0, repeats=4, quietest=3, soak=180.0):
    """CPU and latency are medians over those of each node's interleaved repeats from which the least was stolen."""
    require_compiled()
    commands = {"bare": [sys.executable, Path(__file__).with_name("nodes_bare.py")]}
    commands |= {way: [*start, executable("sinsgps_node"), *NEVER_THIN] for way, start in WAYS.items()}
    samples = flight(seconds)
    runs = {name: [] for name in commands}
    for _ in range(repeats):
        for name, command in commands.items():
            run = measure({"sinsgps": command}, samples)["sinsgps"]
            insort(
                runs[name], (run["stolen_percent"], run["cpu_percent"], *run["latency_ms"].values()), key=itemgetter(0)
            )
    each = [[name, *run] for name, of_node in runs.items() for run in of_node]
    print(table(["Run", "Stolen, %", "CPU, %", "Median, ms", "99%, ms", "Worst, ms"], each), file=sys.stderr)
    steps = longest_steps(soak)
    judged = "within" if steps["compiled"] <= STEP_LIMIT_MS else "OVER"
    print(f"Longest compiled step: {steps['compiled']:.1f} ms, {judged} {STEP_LIMIT_MS:g} ms", file=sys.stderr)
    rows = [row for way in WAYS for row in comparison(way, runs["bare"], runs[way], quietest, steps[way])]
    both = measure(
        {"sinsgps": commands["compiled"], "ekf": [executable("conventional_ekf_node"), *NEVER_THIN]}, flight(soak)
    )
    lasting = [
        [f"`/{name}`", run["samples"] - run["before_first_fix"], run["lost"], run["cpu_percent"], *memory]
        for name, run in both.items()
        for memory in [[run["memory_mb_each_tenth"][k] for k in (0, 4, -1)]]
    ]
    header = ["Node", "IMU samples", "Lost", "CPU, %", *(f"MB at {soak * k / 60:g} min" for k in (0.1, 0.5, 1))]
    return {
        "nodes": table(["Core", "", "Bare node", "`sinsgps_node`", "Difference"], rows),
        "soak": table(header, lasting),
        "roll-back": roll_back(),
    }
