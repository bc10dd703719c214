"""Train and test a method under a protocol. Start reading at `evaluate.evaluate`."""
