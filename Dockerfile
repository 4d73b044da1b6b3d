FROM python:3.11-slim AS build
COPY . /source
RUN python -m venv /opt/aftlight \
    && /opt/aftlight/bin/pip install --no-cache-dir --no-compile --constraint /source/constraints.txt /source \
    && /opt/aftlight/bin/python -m compileall -q -j 0 -x /tests/ /opt/aftlight/lib

FROM python:3.11-slim
COPY --from=build /opt/aftlight /opt/aftlight
RUN useradd --uid 10001 --create-home aftlight
USER 10001
RUN mkdir -p -m 700 /home/aftlight/.local/share/aftlight
WORKDIR /home/aftlight
ENV PATH=/opt/aftlight/bin:$PATH PYTHONUNBUFFERED=1
# The embedded database, which is used unless AFTLIGHT_DATABASE_URL is set.
VOLUME /home/aftlight/.local/share/aftlight
EXPOSE 8000
CMD ["aftlight", "serve", "--host", "0.0.0.0"]
