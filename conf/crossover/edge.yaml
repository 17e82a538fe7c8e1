mode: edge
