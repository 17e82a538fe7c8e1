# Your own function: crossover=custom crossover._target_=my_module.my_function
mode: custom
_target_: ???
