mode: tabu
