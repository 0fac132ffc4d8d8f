"""Rate-independent plasticity with kinematic hardening, shared by two problems.

`material` states the rules. Three routes solve them, each the quickest for its kind of loading:
`uniaxial` exactly, `planar` for stress paths that stay in a plane, `general` for any history.
"""
