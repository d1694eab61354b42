# One server on SQLite:       docker compose up --build
# Two workers on PostgreSQL:  docker compose --profile postgres up --build worker-1 worker-2

x-settings: &settings
  HOST: 0.0.0.0
  PORT: "3000"
  ADMIN_PORT: "3001"
  DATA_DIR: /data
  HANDLERS_DIR: /app/handlers

x-server: &server
  build: .
  restart: unless-stopped
  # Reaps the child processes that handlers leave behind.
  init: true
  # Longer than SHUTDOWN_TIMEOUT_MS, so that running handlers can finish.
  stop_grace_period: 15s
  env_file:
    - path: .env
      required: false

x-worker: &worker
  <<: *server
  profiles: [postgres]
  depends_on:
    postgres:
      condition: service_healthy
  environment:
    <<: *settings
    DATABASE_URL: postgres://hookyard@postgres/hookyard
    PGPASSWORD: ${POSTGRES_PASSWORD:-}
  volumes:
    - ./handlers:/app/handlers:ro

# Each server publishes its webhook port to all, and its admin port to this machine only.
services:
  hookyard:
    <<: *server
    environment: *settings
    ports:
      - "3000:3000"
      - "127.0.0.1:3001:3001"
    volumes:
      - ./handlers:/app/handlers:ro
      - data:/data

  worker-1:
    <<: *worker
    ports:
      - "3010:3000"
      - "127.0.0.1:3011:3001"

  worker-2:
    <<: *worker
    ports:
      - "3020:3000"
      - "127.0.0.1:3021:3001"

  postgres:
    image: postgres:17
    profiles: [postgres]
    restart: unless-stopped
    environment:
      POSTGRES_USER: hookyard
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-}
    healthcheck:
      # Over TCP, which is still closed while the image sets the database up.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=hookyard]
      interval: 2s
      retries: 30
    volumes:
      - postgres:/var/lib/postgresql/data

volumes:
  data:
  postgres:
