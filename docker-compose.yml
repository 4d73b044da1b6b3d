# Set POSTGRES_PASSWORD (letters and digits) in the environment or in .env. There is no default.
x-aftlight: &aftlight
  image: aftlight
  # The image is built by the service `migrate`, and must never be fetched from a registry.
  pull_policy: never
  init: true
  environment:
    AFTLIGHT_DATABASE_URL: postgresql://aftlight:${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}@database/aftlight
    AFTLIGHT_MIGRATE_ON_START: "false"
    # Each of these is passed on from the environment or from .env, if it is set there.
    AFTLIGHT_LOG_LEVEL:
    AFTLIGHT_LOG_FORMAT:
    AFTLIGHT_OUTLOOK_CATALOGS:
    AFTLIGHT_FEED_TIMEOUT_SECONDS:
    AFTLIGHT_FEED_MAX_MEGABYTES:
    AFTLIGHT_PUBLIC_READ:
    AFTLIGHT_PUBLIC_URL:
    AFTLIGHT_TRANSLATIONS_DIR:
    AFTLIGHT_CAP_SENDER:
    AFTLIGHT_READS_PER_MINUTE:
    AFTLIGHT_WRITES_PER_MINUTE:
    AFTLIGHT_UPLOAD_MAX_MEGABYTES:
    AFTLIGHT_WEBHOOK_TIMEOUT_SECONDS:
    AFTLIGHT_WEBHOOK_ALLOWED_NETWORKS:
    AFTLIGHT_HEARTBEAT_URL:
    AFTLIGHT_HEARTBEAT_SECONDS:
    AFTLIGHT_HANG_SECONDS:
    AFTLIGHT_PRUNE_AFTER_DAYS:
    FORWARDED_ALLOW_IPS:
    HTTP_PROXY:
    HTTPS_PROXY:
    ALL_PROXY:
    NO_PROXY:
    http_proxy:
    https_proxy:
    all_proxy:
    no_proxy:
    SSL_CERT_FILE:
    SSL_CERT_DIR:
  volumes:
    # For certificates and translations, as in SSL_CERT_FILE=/etc/aftlight/authority.pem.
    - ${AFTLIGHT_FILES:-./deploy}:/etc/aftlight:ro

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
    build: .
    command: ["aftlight", "migrate"]
    depends_on:
      database:
        condition: service_healthy

  api:
    <<: *aftlight
    restart: unless-stopped
    command: ["aftlight", "api", "--host", "0.0.0.0", "--port", "8000"]
    # Put a proxy with TLS in front.
    ports:
      - "127.0.0.1:${AFTLIGHT_PORT:-8000}:8000"
    healthcheck:
      test: ["CMD", "python", "-c", "import httpx; httpx.get('http://127.0.0.1:8000/healthz', trust_env=False).raise_for_status()"]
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
