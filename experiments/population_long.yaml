# The population study with ten times the default budget, on fewer seeds.
overrides: [budget=medium, seeds=4]
include: [population]
