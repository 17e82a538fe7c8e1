mode: pmx
