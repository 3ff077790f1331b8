"""Plain, slow twins of the kernels, written independently of them."""
