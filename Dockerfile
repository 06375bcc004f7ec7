FROM python:3.12-slim AS build
RUN pip install --no-cache-dir uv==0.13.15
WORKDIR /source
COPY . .
RUN UV_PROJECT_ENVIRONMENT=/opt/bewley uv sync --frozen --no-dev --no-editable

FROM python:3.12-slim
RUN useradd --create-home --uid 10001 bewley
COPY --from=build /opt/bewley /opt/bewley
ENV PATH=/opt/bewley/bin:$PATH BEWLEY_CACHE_DIR=/home/bewley/cache MPLCONFIGDIR=/tmp/matplotlib
USER bewley
WORKDIR /home/bewley
# Kernels are compiled for this processor. On another kind, a worker compiles once more at its start.
RUN bewley compile
EXPOSE 8000
CMD ["bewley", "api", "--host", "0.0.0.0"]
