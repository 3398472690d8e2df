"""Whether the GPS is false: the evidence that the filter gathers while it leaves the GPS out."""
