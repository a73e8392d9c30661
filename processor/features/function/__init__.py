"""A lab's own family: a plain function of a window, which runs in a process of its own."""
