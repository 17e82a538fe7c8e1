mode: cyclic
