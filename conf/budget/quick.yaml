# @package _global_
time_limit: 0.1
