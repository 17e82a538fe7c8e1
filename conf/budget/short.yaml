# @package _global_
time_limit: 1
