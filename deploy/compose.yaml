# A cluster on one machine. Its traffic stays on Compose's own network, which is why it has no TLS.
# docs/deployment.md has the commands.
name: hullway

x-environment: &environment
  HULLWAY_TOKEN: ${HULLWAY_TOKEN:?set HULLWAY_TOKEN to a long random text}
  HULLWAY_COORDINATOR: http://coordinator:7400

x-process: &process
  image: hullway:0.1.0
  pull_policy: never
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  stop_grace_period: 30s
  environment: *environment

services:
  coordinator:
    <<: *process
    build:
      context: ..
      dockerfile: deploy/Containerfile
    pull_policy: build
    command: [coordinator, --store=/var/lib/hullway, "--listen=0.0.0.0:7400", "--http=0.0.0.0:7401", --insecure]
    ports: ["127.0.0.1:7400:7400", "127.0.0.1:7401:7401"]
    volumes: ["store:/var/lib/hullway", /tmp]

  worker:
    <<: *process
    command: [worker]
    depends_on: [coordinator]
    volumes: ["cache:/var/cache/hullway", /tmp]

  serve:
    <<: *process
    command: [serve, "--listen=0.0.0.0:7500", "--http=0.0.0.0:8080", --insecure]
    depends_on: [coordinator]
    ports: ["127.0.0.1:7500:7500", "127.0.0.1:8080:8080"]
    volumes: ["cache:/var/cache/hullway"]

  submit:
    <<: *process
    profiles: [submit]
    restart: "no"
    entrypoint: [/usr/local/bin/hullway, submit, --wait]
    volumes: [/tmp]

volumes:
  store:
  cache:
