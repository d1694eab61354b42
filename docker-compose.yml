services:
  hookyard:
    build: .
    restart: unless-stopped
    # Reaps the child processes that handlers leave behind.
    init: true
    # Longer than SHUTDOWN_TIMEOUT_MS, so that running handlers can finish.
    stop_grace_period: 15s
    env_file:
      - path: .env
        required: false
    environment:
      HOST: 0.0.0.0
      PORT: "3000"
      ADMIN_PORT: "3001"
      DATA_DIR: /data
      HANDLERS_DIR: /app/handlers
    ports:
      # Webhooks.
      - "3000:3000"
      # Admin routes and metrics, for this machine only.
      - "127.0.0.1:3001:3001"
    volumes:
      - ./handlers:/app/handlers:ro
      - data:/data

volumes:
  data:
