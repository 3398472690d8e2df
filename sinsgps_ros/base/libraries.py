"""How to install a library that is missing, without harm to a ROS installation."""


def install_advice(library: str) -> str:
    """A ROS distribution is built for its own numpy, which pip would replace if a library asked for a newer one."""
    if library == "pyulog":  # it asks for numpy 1.25, needs nothing else, and works with Humble's 1.21
        return "run: pip install --no-deps pyulog"
    import numpy as np

    return f"run: pip install {library} numpy=={np.__version__}"
