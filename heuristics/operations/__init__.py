"""The heuristics' view of any shop as operations and modes.

It serves the shops that the decoders of the job and stage grid do not know: those with routes,
factories, speeds, finite buffers, deadlines or the wider rules of energy. `records` says what a
*plan* is, and `decoder` turns one into a schedule. `island` searches among plans.
"""
