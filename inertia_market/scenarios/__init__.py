"""What a market is: typed data, reading, checking, writing and the built-in examples."""
