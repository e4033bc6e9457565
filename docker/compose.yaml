# docker compose -f docker/compose.yaml up --build --scale worker=4
# Dask runs whatever a client sends, so the scheduler is published on loopback only.
x-image: &image
  build:
    context: ..
    dockerfile: docker/Dockerfile

services:
  scheduler:
    <<: *image
    command: dask scheduler --port 8786 --no-dashboard
    ports:
      - "127.0.0.1:8786:8786"
  worker:
    <<: *image
    command: dask worker tcp://scheduler:8786 --nthreads 1 --no-dashboard
    depends_on:
      - scheduler
    restart: on-failure
