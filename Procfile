release: ftl migrate
web: env FTL_HOST=${FTL_HOST:-0.0.0.0} ftl serve --role api
ws: env FTL_HOST=${FTL_HOST:-0.0.0.0} FTL_WS_PORT=${FTL_WS_PORT:-$PORT} ftl serve --role ws
worker: env FTL_HOST=${FTL_HOST:-0.0.0.0} ftl serve --role worker
