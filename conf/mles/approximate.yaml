mode: approximate
