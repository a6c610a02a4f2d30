"""The heuristics' view of any shop as operations and modes.

It serves the shops that the decoders of the job and stage grid do not know: those with routes,
factories, speeds, finite buffers, deadlines or the wider rules of energy.

`records` says what a *plan* is. `decoder` turns one into a schedule, by way of `placing` and
`slack`, and `genes` makes plans of the genetic algorithms' chromosomes.

The memetic search, in `island`, begins with the plans of `starts`. If none meets the deadlines, it
first lowers the time by which they are missed. Then it repeats three steps: draw one of the
`goals`, take or breed a parent for it, and improve that by `annealing` with the `moves`. On some
shops, one of the `shortcuts` takes a share of the work: `tabu` search on the critical path,
iterated greedy between `factories`, or exchanges between the `periods` of a tariff.
"""
