mode: "on"
