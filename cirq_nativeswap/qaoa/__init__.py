"""QAOA: from an Ising problem to a native program, and from its samples back to the problem.

`compiling` asks each of the `strategies` for plans. A `plan` is a SWAP schedule, an
`encoding`, and the sites to run on. `estimate` rates the plans, the best become a `program`, and
`schema` is how a program is saved. A problem's variables are "nodes" to the user, with any labels,
and "spins" once they are numbered.

`solving` goes all the way from a `problem` or one of its `formulations`, through `angles` and
`tuning`, to a `solution`.
"""
