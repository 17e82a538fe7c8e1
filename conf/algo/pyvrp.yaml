name: pyvrp
_target_: vrpsd.search.PyVrp
margins: [0.0, 0.05, 0.1]
