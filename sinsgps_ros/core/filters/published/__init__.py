"""``filter: paper`` and ``filter: ekf``: the two schemes that the paper compares."""
