"""Redis and Postgres. The only package that knows of asyncio."""
