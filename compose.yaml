# Needs a .env file: see docs/deployment.md.
x-workbench: &workbench
  build: .
  init: true
  restart: unless-stopped
  environment:
    DATABASE_URL: postgresql://workbench:${POSTGRES_PASSWORD:?see docs/deployment.md}@postgres:5432/postgres
    REDIS_URL: redis://:${REDIS_PASSWORD:?see docs/deployment.md}@redis:6379/0
    WORKBENCH_URL: ${WORKBENCH_URL:?set it to the address that people will use}
    WORKBENCH_SECRET_KEY: ${WORKBENCH_SECRET_KEY:?see docs/deployment.md}
    WORKBENCH_SIGNING_KEY: ${WORKBENCH_SIGNING_KEY:?see docs/deployment.md}
    WORKBENCH_LOG_FORMAT: json
    # These are passed on if they are set.
    WORKBENCH_HOSTS:
    WORKBENCH_METRICS_TOKEN:
    WORKBENCH_API_RATE:
    WORKBENCH_LEASE_SECONDS:
    WORKBENCH_S3_URL:
    AWS_ACCESS_KEY_ID:
    AWS_SECRET_ACCESS_KEY:
    AWS_DEFAULT_REGION:
    AWS_ENDPOINT_URL:
    AWS_REQUEST_CHECKSUM_CALCULATION:
    AWS_RESPONSE_CHECKSUM_VALIDATION:
  volumes:
    # Uploads and built packages, unless WORKBENCH_S3_URL is set.
    - files:/data
  depends_on:
    postgres:
      condition: service_healthy
    redis:
      condition: service_healthy

x-checks: &checks
  interval: 30s
  timeout: 15s
  retries: 3
  start_period: 60s

services:
  web:
    <<: *workbench
    command: [workbench, web, --host, 0.0.0.0, --port, "8000"]
    ports:
      # For the proxy that ends TLS on this host.
      - 127.0.0.1:${WORKBENCH_PORT:-8000}:8000
    healthcheck:
      <<: *checks
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/health/ready')"]

  worker:
    <<: *workbench
    command: [workbench, worker]
    stop_grace_period: 60s
    healthcheck:
      <<: *checks
      test: [CMD, workbench, health, --here, --duty, short, --duty, long]

  scheduler:
    <<: *workbench
    command: [workbench, scheduler]
    healthcheck:
      <<: *checks
      test: [CMD, workbench, health, --here, --duty, scheduler]

  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: workbench
      POSTGRES_DB: postgres
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?see docs/deployment.md}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      <<: *checks
      interval: 5s
      test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432", -U, workbench, --dbname, postgres]

  redis:
    image: redis:7
    restart: unless-stopped
    # It keeps nothing: a lost message is sent again from the job's row.
    command: [redis-server, --requirepass, "${REDIS_PASSWORD:?see docs/deployment.md}", --save, "", --appendonly, "no"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?see docs/deployment.md}
    healthcheck:
      <<: *checks
      interval: 5s
      test: [CMD, redis-cli, -e, -p, "6379", ping]

volumes:
  database:
  files:
