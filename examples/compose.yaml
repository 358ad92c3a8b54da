# An API and a worker over MariaDB and Redis. With both variables set to long random hex strings:
#   DB_PASSWORD=… ADMIN_API_KEY=… docker compose -f examples/compose.yaml up --build
name: allot

x-allot: &allot
  build: { context: .., dockerfile: examples/Dockerfile }
  restart: unless-stopped
  # Requests drain for up to 15 s.
  stop_grace_period: 20s
  depends_on:
    database: { condition: service_healthy }
    redis: { condition: service_started }

x-settings: &settings
  DATABASE_URL: mysql://allot:${DB_PASSWORD:?}@database:3306/allot
  REDIS_URL: redis://redis:6379
  ADMIN_API_KEY: ${ADMIN_API_KEY:?}

services:
  api:
    <<: *allot
    environment: { <<: *settings, RUN_MODE: api }
    ports: ["127.0.0.1:8080:8080"]

  worker:
    <<: *allot
    environment: { <<: *settings, RUN_MODE: worker }

  database:
    image: mariadb:10.11
    restart: unless-stopped
    command: [--innodb-buffer-pool-size=1G, --innodb-log-file-size=256M]
    environment:
      MARIADB_DATABASE: allot
      MARIADB_USER: allot
      MARIADB_PASSWORD: ${DB_PASSWORD:?}
      MARIADB_RANDOM_ROOT_PASSWORD: "1"
    volumes: ["database:/var/lib/mysql"]
    healthcheck:
      test: [CMD, healthcheck.sh, --connect, --innodb_initialized]
      interval: 5s
      retries: 20

  # It holds nothing that is not also in the database, so it needs no volume.
  redis:
    image: redis:7
    restart: unless-stopped
    command: [redis-server, --save, ""]

volumes:
  database:
