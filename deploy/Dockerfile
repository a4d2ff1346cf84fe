# From the top of the checkout: docker build -f deploy/Dockerfile -t sunbell .
FROM python:3.13-slim AS build
COPY pyproject.toml README.md LICENSE /source/
COPY daemon /source/daemon
RUN python -m venv /opt/sunbell && /opt/sunbell/bin/pip install --no-cache-dir /source

FROM python:3.13-slim
COPY --from=build /opt/sunbell /opt/sunbell
RUN useradd --system --uid 999 sunbell && install -d -o sunbell /var/lib/sunbell
ENV PATH=/opt/sunbell/bin:$PATH STATE_DIRECTORY=/var/lib/sunbell
USER sunbell
VOLUME /var/lib/sunbell
ENTRYPOINT ["sunbell"]
CMD ["run"]
