# One image for every role: `worker`, `scheduler`, `serve`, `start` and the other commands.

# Any Debian image with Node 20.19 or later, and npm.
ARG BASE_IMAGE=node:20-bookworm-slim

FROM ${BASE_IMAGE} AS build
WORKDIR /opt/nightshift
COPY package.json package-lock.json .npmrc ./
RUN npm ci --include=dev --ignore-scripts --no-audit --no-fund
COPY tsconfig.json prisma.config.ts ./
COPY scripts scripts
COPY prisma prisma
COPY src src
COPY l10n l10n
COPY docs/setup-checks.md docs/
COPY dashboard dashboard
# --omit=dev would keep Prisma's command line and TypeScript, as optional peers of Prisma's client.
RUN node scripts/build.js \
  && npm pkg delete devDependencies \
  && npm prune --ignore-scripts --no-audit --no-fund

FROM ${BASE_IMAGE}
# tini passes signals on to Node, and reaps the programs that a killed handler leaves behind.
RUN apt-get update \
  && apt-get install --yes --no-install-recommends smbclient tini \
  && rm -rf /var/lib/apt/lists/* \
  && groupadd --gid 10001 nightshift \
  && useradd --uid 10001 --gid 10001 --home-dir /var/lib/nightshift --no-create-home nightshift \
  && install -d -o nightshift -g nightshift /var/lib/nightshift /var/lib/nightshift/data \
  && ln -s /opt/nightshift/dist/cli/main.js /usr/local/bin/nightshift
WORKDIR /opt/nightshift
COPY --from=build /opt/nightshift/node_modules node_modules
COPY --from=build /opt/nightshift/prisma prisma
COPY --from=build /opt/nightshift/dist dist
COPY docs docs
COPY l10n l10n
COPY package.json LICENSE ./

ENV NODE_ENV=production NIGHTSHIFT_HOME=/var/lib/nightshift HOST=0.0.0.0 PORT=7420
USER 10001:10001
VOLUME /var/lib/nightshift
EXPOSE 7420

HEALTHCHECK --interval=15s --timeout=5s --start-period=30s --retries=4 \
  CMD ["node", "-e", "fetch(`http://127.0.0.1:${process.env.PORT}/readyz`).then((answer) => process.exit(answer.ok ? 0 : 1), () => process.exit(1))"]

# A worker or a scheduler opens a port only when told to, and the health check needs one.
ENTRYPOINT ["tini", "--", "sh", "-c", \
  "case $1 in worker | scheduler) role=$1; shift; set -- $role --port \"$PORT\" \"$@\" ;; esac; exec nightshift \"$@\"", \
  "entrypoint"]
CMD ["worker"]
