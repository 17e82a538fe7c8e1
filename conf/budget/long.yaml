# @package _global_
time_limit: 60
