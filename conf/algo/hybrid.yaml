name: hybrid
_target_: vrpsd.search.Hybrid
