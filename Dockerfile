FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml README.md ./
COPY alembic alembic
COPY backend backend
COPY frontend frontend
RUN python -m venv /opt/nextsample && /opt/nextsample/bin/pip install --no-cache-dir .

FROM python:3.11-slim
COPY --from=build /opt/nextsample /opt/nextsample
RUN useradd --uid 10001 --no-create-home nextsample && install -d -o nextsample /data
# A container must listen beyond loopback, which needs team mode.
ENV PATH=/opt/nextsample/bin:$PATH \
    NEXTSAMPLE_HOST=0.0.0.0 \
    NEXTSAMPLE_PORT=8000 \
    NEXTSAMPLE_TEAM=1 \
    NEXTSAMPLE_DATABASE=/data/nextsample.sqlite
USER 10001
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=30s --timeout=10s --start-period=30s \
    CMD ["python", "-c", "import http.client, os, sys; c = http.client.HTTPConnection('127.0.0.1', int(os.environ['NEXTSAMPLE_PORT'])); c.request('GET', '/api/v1/health'); sys.exit(c.getresponse().status != 200)"]
CMD ["nextsample", "serve"]
