"""`shrink` under bounds on the error: the same moves, with other care sets.

Under a bound on the worst error, a row matters to a gate only if flipping the gate there breaks the bound. Under
one on the mean or the rate, each row has a price instead (`prices`). Moves see a few rows, and the `guard` checks
them on many more, and takes them back if they fail. `gates` and `cells` are the two annealers, `starts` makes the
first circuits, and `search` keeps the population and the front.
"""
