# docker build -t tdrun .
# docker run --rm -it -v "$PWD:/work" --user "$(id -u):$(id -g)" tdrun tasks.ts

FROM node:24-bookworm-slim AS build
WORKDIR /src
COPY . .
RUN npm ci --no-audit --no-fund && npm run build

FROM debian:bookworm-slim
RUN apt-get update \
  && apt-get install -y --no-install-recommends ca-certificates tini \
  && rm -rf /var/lib/apt/lists/* \
  && useradd --create-home --uid 1000 tdrun \
  && install -d -o tdrun -g tdrun /work
COPY --from=build /src/dist/tdrun /usr/local/bin/tdrun
USER tdrun
WORKDIR /work
# tini passes signals on, and reaps the processes that tasks leave behind.
ENTRYPOINT ["tini", "--", "tdrun"]
CMD ["--help"]
