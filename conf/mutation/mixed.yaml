mode: mixed
