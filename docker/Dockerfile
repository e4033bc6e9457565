# Build from the repository's root: docker build -f docker/Dockerfile -t parametron .
ARG BASE=debian:bookworm-slim
FROM ${BASE}

RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends ngspice python3-venv \
    && rm -rf /var/lib/apt/lists/*

COPY pyproject.toml constraints.txt README.md /src/
COPY circuitgen /src/circuitgen
COPY envelope /src/envelope
COPY parametron /src/parametron
COPY spice_runner /src/spice_runner
RUN python3 -m venv /opt/venv \
    && /opt/venv/bin/pip install --no-cache-dir -c /src/constraints.txt "/src[dask]" \
    && rm -rf /src \
    && useradd --create-home --uid 1000 parametron

ENV PATH=/opt/venv/bin:/usr/local/bin:/usr/bin:/bin HOME=/home/parametron
USER parametron
WORKDIR /home/parametron
CMD ["parametron", "--help"]
