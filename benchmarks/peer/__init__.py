"""distsim's column and PI loops, written again in CasADi: the peer in speed, and an independent check.

It shares only the case, the fitted pure-component coefficients and the start state with distsim.
"""
