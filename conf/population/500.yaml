# @package _global_
pop: 500
