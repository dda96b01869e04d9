"""The Procfile's roles on separate hosts, each cut off from the stores in turn.

    make partitions ARGS="--pages 50 --seed 7 --only worker"

The hosts are network namespaces with no route outside, and are removed at the end. Two of each
role, Postgres and the six nodes of a Redis Cluster get one each. 200 of the benchmarks' pages and
four programs trade a match through a router that checks no host's health.

One host of each role is cut off from Redis, from Postgres and from both, and the league's Redis
primary from everything. Packets are dropped, so no connection is told. The seed fixes the order,
the hosts and everyone's dice, and full time comes in the last partition.

The run fails unless nine pages in ten get a durable order during each partition, and all of them
afterwards, with their recap. The books are checked as in the chaos run. It prints how long pages
waited.
"""
