# The population study with five times the default budget, on fewer seeds.
overrides: [time_limit=5, seeds=4]
include: [population]
