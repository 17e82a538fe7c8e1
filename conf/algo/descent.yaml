name: descent
_target_: vrpsd.search.Descent
mles: ${mles}
