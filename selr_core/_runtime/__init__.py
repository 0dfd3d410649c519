"""The cache, the queue and the pool of workers."""
