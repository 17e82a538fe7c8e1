# Your own function: start=custom start._target_=my_module.my_function
mode: custom
_target_: ???
