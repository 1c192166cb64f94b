FROM node:26-trixie AS build
WORKDIR /build
COPY package.json package-lock.json ./
# SQLite compiles against this image's own headers when no binary can be had.
RUN npm ci --ignore-scripts --no-audit --no-fund \
  && JOBS=max npm_config_nodedir="$(dirname "$(command -v node)")/.." npm rebuild better-sqlite3
COPY . .
# Packing builds the project, and picks the files that a release holds.
RUN npm pack && tar -xzf cantus-server-*.tgz \
  && npm prune --omit=dev --ignore-scripts --no-audit --no-fund \
  && rm -rf node_modules/better-sqlite3/deps node_modules/better-sqlite3/build/Release/obj* \
  && mv node_modules package/

FROM node:26-trixie-slim
COPY --from=build /build/package /opt/cantus
RUN ln -s /opt/cantus/dist/cli/main.js /usr/local/bin/cantus && install -d -o 1000 -g 1000 -m 700 /data
ENV NODE_ENV=production CANTUS_HOST=0.0.0.0 CANTUS_PORT=8080 CANTUS_DATA_DIR=/data
# An export spools to a file, and the root file system may be read-only.
ENV TMPDIR=/data
# The user `node`, by number, so that Kubernetes can tell that it is not root.
USER 1000:1000
WORKDIR /data
VOLUME /data
EXPOSE 8080
# With TLS, the certificate names the public host and not this address.
HEALTHCHECK --interval=30s --timeout=10s --start-period=10s CMD node -e " \
  require(process.env.CANTUS_TLS_CERT ? 'https' : 'http').get( \
    { host: '127.0.0.1', port: process.env.CANTUS_PORT, path: '/readyz', rejectUnauthorized: false }, \
    (answer) => process.exit(answer.statusCode === 200 ? 0 : 1))"
ENTRYPOINT ["cantus"]
CMD ["serve"]
