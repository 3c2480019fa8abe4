"""The best design under limits.

`optimum` has the public names. `space` says which designs there are, `goal` how good one is, and
`trials` computes them. `search` chooses what to try next, with the local models of `model`.
"""
