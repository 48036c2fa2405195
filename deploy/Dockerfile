# From the repository's root: docker build -f deploy/Dockerfile -t tieline:0.1.0 .
FROM python:3.11-slim-bookworm AS build
RUN apt-get update && apt-get install -y --no-install-recommends gcc libc6-dev
WORKDIR /source
COPY . .
RUN python -m venv /opt/tieline \
    && /opt/tieline/bin/pip install --no-cache-dir -c constraints.txt . \
    # The services need neither frames nor plots.
    && /opt/tieline/bin/pip uninstall -y pandas matplotlib pillow fonttools contourpy kiwisolver pip

FROM python:3.11-slim-bookworm
COPY --from=build /opt/tieline /opt/tieline
RUN install -d -o 10001 -g 10001 /data
ENV PATH=/opt/tieline/bin:$PATH PYTHONUNBUFFERED=1
USER 10001:10001
WORKDIR /data
EXPOSE 7750 7751 8750 9750
ENTRYPOINT ["tieline"]
CMD ["--help"]
