FROM python:3.11-slim AS build
RUN pip install --no-cache-dir uv
WORKDIR /source
COPY pyproject.toml uv.lock ./
RUN uv venv /opt/workbench \
 && uv export --quiet --frozen --no-dev --no-emit-project --extra s3 --output-file requirements.txt \
 && uv pip install --python /opt/workbench --compile-bytecode --require-hashes -r requirements.txt
COPY . .
RUN uv pip install --python /opt/workbench --compile-bytecode --no-deps .

FROM python:3.11-slim
RUN useradd --uid 10001 --create-home workbench && install -d -o workbench -m 700 /data
COPY --from=build /opt/workbench /opt/workbench
ENV PATH=/opt/workbench/bin:$PATH WORKBENCH_HOME=/data PYTHONUNBUFFERED=1
USER 10001
WORKDIR /data
EXPOSE 8000
CMD ["workbench", "serve", "--host", "0.0.0.0"]
