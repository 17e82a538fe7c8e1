mode: nearest_neighbour
