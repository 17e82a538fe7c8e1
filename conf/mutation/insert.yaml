mode: insert
