# The whole game behind Caddy. docs/containers.md says what to put in .env, and how to run it.
name: ftl

x-service: &service
  restart: unless-stopped
  logging:
    driver: json-file
    options: { max-size: 10m, max-file: "5" }

x-settings: &settings
  REDIS_URL: redis://:${STORE_PASSWORD:?put it in .env}@valkey:6379
  DATABASE_URL: postgres://ftl:${STORE_PASSWORD:?put it in .env}@postgres/ftl
  FTL_JWT_PRIVATE_KEY: ${FTL_JWT_PRIVATE_KEY:?put it in .env}
  FTL_PUBLIC_URL: https://${GAME_NAME:?put it in .env}
  # Docker's networks. Only Caddy's ports are published, so nobody else can reach `web`.
  FTL_TRUSTED_PROXIES: 10.0.0.0/8,172.16.0.0/12,192.168.0.0/16
  FTL_BACKUP_DIR: /data/backups

x-game: &game
  <<: *service
  build: .
  env_file: .env
  volumes: [game:/data]
  networks: [default, stores]
  cap_drop: [ALL]
  security_opt: [no-new-privileges:true]
  stop_grace_period: 45s

services:
  caddy:
    <<: *service
    image: docker.io/library/caddy:2
    ports: ["80:80", "443:443"]
    environment:
      GAME_NAME: ${GAME_NAME:?put it in .env}
      GAME_SERVERS: web
    volumes:
      - ./deploy/Caddyfile:/etc/caddy/Caddyfile:ro
      - certificates:/data

  web:
    <<: *game
    command: [serve, --role, api]
    environment: *settings
    deploy:
      replicas: ${WEB_PROCESSES:-1}
    # So that it also stops before the worker does.
    depends_on:
      worker: { condition: service_healthy }

  worker:
    <<: *game
    command: [serve, --role, worker]
    environment:
      <<: *settings
      # For the health check.
      FTL_HOST: 127.0.0.1
      FTL_METRICS_PORT: 9000
    depends_on:
      postgres: { condition: service_healthy }
      valkey: { condition: service_started }

  postgres:
    <<: *service
    # A volume opens only in the major version that made it.
    image: docker.io/library/postgres:16
    command: [postgres, -c, max_connections=300, -c, shared_buffers=256MB]
    shm_size: 256m
    environment:
      POSTGRES_USER: ftl
      POSTGRES_PASSWORD: ${STORE_PASSWORD:?put it in .env}
    volumes: [postgres:/var/lib/postgresql/data]
    networks: [stores]
    healthcheck:
      # Over TCP, which is off while a new database is being made.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=ftl]
      interval: 5s
      start_period: 2m

  valkey:
    <<: *service
    image: docker.io/valkey/valkey:8
    # It saves nothing: the worker loads it from Postgres.
    command: [valkey-server, --save, "", --client-output-buffer-limit, "pubsub 256mb 0 0",
              --requirepass, "${STORE_PASSWORD:?put it in .env}"]
    networks: [stores]

networks:
  stores: { internal: true }

volumes:
  game:
  postgres:
  certificates:
