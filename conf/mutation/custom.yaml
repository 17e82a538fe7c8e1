# Your own function: mutation=custom mutation._target_=my_module.my_function
mode: custom
_target_: ???
