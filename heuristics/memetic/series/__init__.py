"""Searches for a shop that is, or resembles, machines in series with one order of the jobs.

They try 32 candidates at once with vector instructions. What they find are only orders, which the
shop's own decoder then turns into schedules.

They help from 10 jobs on, and take a stage of parallel machines for one fast machine. Insertion
tries a few jobs in many other places, with Taillard's acceleration for the makespan. Beam search
follows Libralesso, Focke, Secardin and Jost (2022). Both know the makespan, `flow_time` and
`tardiness`. They do not apply with groups, assembly, precedence or blocking, nor to most mixes of
no-wait with other rules.
"""
