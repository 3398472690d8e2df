"""The launch arguments, and how they are read from a scope that including files share."""

from collections.abc import Callable, MutableMapping, Sequence

from ...base.errors import InputError

ARGUMENTS = {
    "filter": ("", "Filter of the main node: decomposed, paper or ekf. Empty: as in params_file, else decomposed."),
    "compare": ("true", "Also start the conventional EKF."),
    "params_file": ("", "A parameter file, or the name of a preset, such as mavros."),
    "imu_topic": ("", "Empty: as in params_file, else imu/data."),
    "fix_topic": ("", "none turns it off. Empty: as in params_file, else gps/fix."),
    "velocity_topic": ("", "none turns it off. Empty: as in params_file, else gps/vel."),
    "namespace": ("", "Namespace of the nodes, and of topics that have no leading slash."),
    "frame_prefix": ("", "Put before odom and base_link, and before map unless params_file sets a datum."),
    "use_sim_time": ("", "Follow /clock. Empty: true with bag or demo, else as in params_file."),
    "bag": ("", "A bag, or any other log that `sinsgps run` reads, to replay once the nodes are listening."),
    "demo": ("false", "Replay a simulated flight in wind, with a compass, a pitot and a minute without GPS."),
    "rate": ("", "Replay speed, in times real time. Empty: 1 for bag, 20 for demo."),
    "loop": ("false", "Start the replay again at its end."),
    "rviz": ("false", "Open RViz 2."),
}
"""The default and the description of each."""


class _Taken(str):
    """A value that an include has used. It reads as before to everyone else, and setting it anew drops the mark."""


def take_arguments(
    scope: MutableMapping[str, str], command_line: Sequence[str], warn: Callable[[str], object]
) -> dict[str, str]:
    """Every argument's value. No default is left in the scope, and nothing is taken over from an earlier include.

    The command line, and use_sim_time, are meant for every include.
    """
    typed = {name: value for name, _, value in (word.partition(":=") for word in command_line)}
    given = {}
    for name, (default, _) in ARGUMENTS.items():
        value = scope.get(name, default)
        if isinstance(value, _Taken):
            given[name] = typed.get(name, default)
            if given[name] != value:
                warn(
                    f"{name}:={value} is left over from an earlier include, and not used; pass it again if it is meant"
                )
        else:
            given[name] = value
            if name in scope and name != "use_sim_time":
                scope[name] = _Taken(value)
    return given


def flag(given: dict[str, str], name: str) -> bool:
    if given[name].lower() not in ("true", "false", "1", "0"):
        raise InputError(f"{name} must be true or false, not {given[name]!r}")
    return given[name].lower() in ("true", "1")
