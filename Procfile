release: ftl migrate
web: FTL_HOST=${FTL_HOST:-0.0.0.0} exec ftl serve --role api
ws: FTL_HOST=${FTL_HOST:-0.0.0.0} FTL_WS_PORT=${FTL_WS_PORT:-$PORT} exec ftl serve --role ws
worker: FTL_HOST=${FTL_HOST:-0.0.0.0} exec ftl serve --role worker
