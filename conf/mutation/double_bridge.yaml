mode: double_bridge
