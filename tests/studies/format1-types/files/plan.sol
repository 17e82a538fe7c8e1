Route #1: 3 1 2 7
Route #2: 4 6 5
Cost: 153.88904800388997
Vehicle types: Small | Large
