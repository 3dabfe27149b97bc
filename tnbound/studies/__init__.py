"""Grids of runs that are stored task by task, and resumed.

Read `study` first. `study_file`, `keys` and `grid` turn a file into tasks, and `tasks` says what
each computes. The `driver` hands them to a `worker`, on one of the `clusters` or in the jobs of a
`batch` system, whose scripts are in `job_script`. `folder`, `checkpoints` and `attempts` keep the
files, `plan` and `status` count them, and `dataset` reads the results.
"""
