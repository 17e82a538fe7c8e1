mode: or_opt
