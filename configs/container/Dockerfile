# From the checkout's root, on the kind of CPU that will run it:
#   docker build -f configs/container/Dockerfile -t sled .
#   docker run --rm --read-only --tmpfs /tmp --user "$(id -u)" -v "$PWD:/data" sled run --config study.yaml
FROM python:3.11-slim

COPY pyproject.toml README.md LICENSE /source/
COPY sled_cli /source/sled_cli
RUN pip install --no-cache-dir '/source[h5ad,rds,dask]' && rm -r /source && sled compile

USER 65534
WORKDIR /data
ENTRYPOINT ["sled"]
