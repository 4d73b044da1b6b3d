# Set POSTGRES_PASSWORD (letters and digits) in the environment or in .env. There is no default.
x-aftlight: &aftlight
  build: .
  image: aftlight
  init: true
  environment:
    AFTLIGHT_DATABASE_URL: postgresql://aftlight:${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}@database/aftlight
    AFTLIGHT_MIGRATE_ON_START: "false"
    AFTLIGHT_PUBLIC_READ: ${AFTLIGHT_PUBLIC_READ:-true}
    AFTLIGHT_PUBLIC_URL: ${AFTLIGHT_PUBLIC_URL:-}
    AFTLIGHT_WEBHOOK_ALLOWED_NETWORKS: ${AFTLIGHT_WEBHOOK_ALLOWED_NETWORKS:-}

services:
  database:
    image: postgres:18
    restart: unless-stopped
    command: ["postgres", "-c", "max_connections=400"]
    environment:
      POSTGRES_USER: aftlight
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    volumes:
      - database:/var/lib/postgresql
    healthcheck:
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "aftlight"]
      interval: 5s
      retries: 30

  migrate:
    <<: *aftlight
    command: ["aftlight", "migrate"]
    depends_on:
      database:
        condition: service_healthy

  api:
    <<: *aftlight
    restart: unless-stopped
    command: ["aftlight", "api", "--host", "0.0.0.0", "--port", "8000"]
    # A range, so that the service can scale. Put a proxy with TLS in front.
    ports:
      - "127.0.0.1:8000-8003:8000"
    healthcheck:
      test: ["CMD", "python", "-c", "import httpx; httpx.get('http://127.0.0.1:8000/healthz').raise_for_status()"]
      interval: 30s
    depends_on:
      migrate:
        condition: service_completed_successfully

  worker:
    <<: *aftlight
    restart: unless-stopped
    command: ["aftlight", "worker"]
    depends_on:
      migrate:
        condition: service_completed_successfully

volumes:
  database:
