mode: reversal
