"""What PX4's topics mean, in every version, whether they come from a ULog or from its CSV export."""
