"""Text for a whole block at a time: arrays of strings, and the kernels that write and join them."""
