"""One module for each thing that corrects the strapdown. docs/architecture.md says how to add one."""
