mode: swap
