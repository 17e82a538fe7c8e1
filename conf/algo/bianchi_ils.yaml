name: bianchi_ils
_target_: vrpsd.search.BianchiIls
kicks: 3
patience: 100
