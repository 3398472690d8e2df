"""The airframe as a sensor: how a vehicle can move through the air, and what its accelerometers then feel."""
