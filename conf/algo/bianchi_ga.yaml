name: bianchi_ga
_target_: vrpsd.search.BianchiGa
size: 10
mutation_rate: 0.5
patience: 100
