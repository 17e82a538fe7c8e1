# Your own class: algo=custom algo._target_=my_module.MyClass +algo.my_setting=3
_target_: ???
