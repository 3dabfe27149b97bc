"""Plumbing with no physics. Each file stands alone; `types` and `checks` are met everywhere.

Input: `angles`, `parsing`. Output: `files`, `display`, `progress`, `checkpoint`. Compiled kernels:
`jit`, `kernel_cache`, `fingerprint`, `compiling`. The machine: `threads`, `memory`, `extras`,
`version`.
"""
