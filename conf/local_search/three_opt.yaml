mode: three_opt
