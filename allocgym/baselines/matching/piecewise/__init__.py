"""The piecewise-linear approximation of the trailer problem's value function.

Chen, Feldman, Jung and Kouvelis, The Anheuser Busch InBev Trailer Problem, section 4.
"""
