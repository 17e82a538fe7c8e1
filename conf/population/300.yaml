# @package _global_
pop: 300
