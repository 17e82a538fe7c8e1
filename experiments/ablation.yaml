# Thesis 5.2.2: what do ML-ES and the archive add? The approximate ones read ML-ES literally.
overrides: ["reuse=[thesis]"]
configurations:
  pop500: [pop=500]
  mles: [mles=on]
  mles_archive: [mles=on, archive=on]
  approximate1: [mles=approximate, mles.last_level=1]
  approximate3: [mles=approximate, mles.last_level=3]
