# The Supervisor builds this, in the folder that `make app` makes.
FROM python:3.13-slim
COPY source /source
RUN pip install --no-cache-dir /source && rm -r /source

ARG BUILD_VERSION
ARG BUILD_ARCH
LABEL io.hass.type="app" io.hass.version="$BUILD_VERSION" io.hass.arch="$BUILD_ARCH"

CMD ["python", "-m", "sunbell.cli.app"]
