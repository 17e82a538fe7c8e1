# Which of the GA's parts matter? Each is exchanged on its own.
overrides: [seeds=2, time_limit=0.5]
configurations:
  thesis: []
  start: ["start=random,farthest_insertion"]
  selection: ["selection=rank,uniform"]
  crossover: ["crossover=order,pmx,edge"]
  mutation: ["mutation=swap,reversal,insert,double_bridge"]
  local_search: ["local_search=off,or_opt,three_opt,tabu"]
