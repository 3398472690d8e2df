"""The Earth, the IMU and the strapdown."""
