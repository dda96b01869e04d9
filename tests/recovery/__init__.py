"""Each way of losing a store or a worker, one at a time, on servers of the tests' own."""
