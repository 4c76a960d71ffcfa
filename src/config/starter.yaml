## asylum's settings for this project. Remove the "# " before the lines that you want.
## Commit this file. Put your personal settings in .asylum.local, and that name in .gitignore.
## `asylum config` shows the result. Settings marked (!) are used only after your approval.

## claude, gemini or codex.
# agent: claude

## HOST:SANDBOX, on the host's loopback. (!) with another address, like 0.0.0.0:9000:9000.
# ports: ["3000", "8080:80"]

## (!) Folders of the host. A single path is the same on both sides.
# volumes: ["~/data:/data:ro"]

## ${NAME} is a secret (`asylum secret set NAME`), else (!) a variable of the host.
# env:
#   DEBUG: "true"

## open, public (no local network), allowlist or off. (!) for the hosts.
# network:
#   mode: allowlist
#   allow: ["*.example.com"]

## With outside, the sandbox holds placeholders and never your tokens.
# credentials: outside

## (!) What the sandbox gets of the host: ports of its loopback, pasted images, your editor.
# host:
#   ports: [11434]
#   clipboard: true
#   ide: true

## Paths of the project that the sandbox cannot read, as in .gitignore.
# hide: [secrets/, "*.pem"]

## What checkpoints hold whatever its size, and (!) what they leave out.
# checkpoints:
#   keep: ["data/**"]
#   skip: ["tmp/**"]

# limits:
#   memory: 8g
#   cpus: 4

## Overrides .nvmrc, .tool-versions, go.mod and their kin.
# versions:
#   node: "22"
#   java: "21"

## Which lines of .env are exported: auto, all or off.
# dotenv: auto

## Offer to install the dependencies of any language when a lockfile is new or has changed.
# onboarding:
#   npm: true

## (!) Built into this project's image.
# packages:
#   apt: [libpq-dev]
#   npm: [typescript]
#   pip: [pandas]

## (!) Containers beside the sandbox, reached by name.
# services:
#   db:
#     image: postgres:17
#     env: { POSTGRES_PASSWORD: dev }
#     ready: [pg_isready]

## (!) A private Docker engine inside the sandbox.
# docker: true

## (!) How long the sandbox stays after its last session.
# keep-alive: 10m
