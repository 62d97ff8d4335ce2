"""The checkable statements of the paper, each judged by a stated rule."""
