# No base image: the context is the binary and the libraries that it links, gathered by ./image.
FROM scratch
COPY root/ /
USER 65534:65534
ENTRYPOINT ["/mc-swarm"]
