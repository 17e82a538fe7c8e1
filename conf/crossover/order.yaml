mode: order
