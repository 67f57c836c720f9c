# `make image` builds the programs and gives this file their folder as its
# context, so that no other image is needed.
FROM scratch

COPY slotd clustertool /usr/local/bin/
# A new volume takes its owner from this folder.
COPY --chown=65532:65532 data /data

# These are variables rather than arguments so that the health check sees them too.
ENV PATH=/usr/local/bin SLOTD_DIR=/data SLOTD_HTTP_PORT=9379

USER 65532:65532
WORKDIR /data
VOLUME /data
EXPOSE 6379 9379 16379 16379/udp
HEALTHCHECK --interval=10s --timeout=6s CMD ["slotd", "probe", "healthz"]
ENTRYPOINT ["slotd"]
