# @package _global_
pop: 100
