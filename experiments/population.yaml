# Thesis 5.2.1: does a larger population find better tours?
overrides: ["reuse=[thesis]"]
configurations:
  pop100: [pop=100]
  pop300: [pop=300]
  pop500: [pop=500]
