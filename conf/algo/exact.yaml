name: exact
_target_: vrpsd.search.Exact
max_megabytes: 2000
few: 17
