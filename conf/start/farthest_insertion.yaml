mode: farthest_insertion
