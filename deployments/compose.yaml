# shallowrs with a Prefect server on PostgreSQL. From the workspace's folder, which user 1000 must be able to write to:
#
#   POSTGRES_PASSWORD=... SHALLOWRS_CHECKOUT=/path/to/checkout docker compose -f deployments/compose.yaml up
#
# Prefect's password is made in the workspace at the first start, for user 1000 alone. This prints it:
#
#   docker compose -f deployments/compose.yaml exec shallowrs shallowrs login
#
# The dashboard has no login. Both are published on loopback only.
x-image: &image
  build: {context: "${SHALLOWRS_CHECKOUT:-..}", dockerfile: deployments/Containerfile}
  init: true
  restart: unless-stopped
  volumes: ["..:/workspace"]

services:
  postgres:
    image: postgres:16
    restart: unless-stopped
    environment: {POSTGRES_USER: prefect, POSTGRES_PASSWORD: "${POSTGRES_PASSWORD:?}"}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck: {test: [CMD, pg_isready, -U, prefect], interval: 5s}

  prefect:
    <<: *image
    command:
      - sh
      - -c
      - login=$$(shallowrs login --workspace .) && PREFECT_SERVER_API_AUTH_STRING=$$login exec prefect server start --host 0.0.0.0
    environment:
      PREFECT_SERVER_DATABASE_CONNECTION_URL: "postgresql+asyncpg://prefect:${POSTGRES_PASSWORD}@postgres/prefect"
      PREFECT_SERVER_CORS_ALLOWED_ORIGINS: http://127.0.0.1:4200
      PREFECT_SERVER_UI_API_URL: /api
      PREFECT_UI_STATIC_DIRECTORY: /home/shallowrs/ui
    ports: ["127.0.0.1:4200:4200"]
    depends_on: {postgres: {condition: service_healthy}}
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:4200/api/health')"]
      interval: 10s
      start_period: 90s

  shallowrs:
    <<: *image
    command:
      - sh
      - -c
      - login=$$(shallowrs login --workspace .) && PREFECT_API_AUTH_STRING=$$login exec shallowrs serve --workspace . --host 0.0.0.0
    environment:
      PREFECT_API_URL: http://prefect:4200/api
      PREFECT_UI_URL: http://127.0.0.1:4200
      SHALLOWRS_WEBHOOK:
      SHALLOWRS_HEARTBEAT:
    ports: ["127.0.0.1:8470:8470"]
    depends_on: {prefect: {condition: service_healthy}}
    stop_grace_period: 60s

volumes:
  postgres:
