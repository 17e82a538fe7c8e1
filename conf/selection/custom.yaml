# Your own function: selection=custom selection._target_=my_module.my_function
mode: custom
_target_: ???
