"""The pose of a camera at each photo: its events, the photos, which belongs to which, and the poses themselves."""
