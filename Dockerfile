FROM debian:12-slim

ENV VCARD_VENV=/opt/vcard
# The compiler builds the reader driver, and is not needed afterwards.
RUN --mount=type=bind,target=/src,rw /src/scripts/install server \
    && apt-get -qq purge --auto-remove gcc libc6-dev && rm -rf /var/lib/apt/lists/* /root/.cache

# pcscd insists on /run/pcscd. Its socket goes in /run/vcard, the folder to share with other containers.
RUN groupadd --gid 10001 vcard && useradd --create-home --uid 10001 --gid vcard vcard \
    && mkdir -p /run/pcscd && install -d -o vcard -g vcard /run/vcard /pki

ENV PATH=/opt/vcard/bin:$PATH
ENV PCSCLITE_CSOCK_NAME=/run/vcard/pcscd.comm
ENV VCARD_PKI=/pki
USER 10001:10001
WORKDIR /home/vcard
VOLUME ["/run/vcard", "/pki"]
# The API takes the token in VCARD_WEB_TOKEN. Without that variable, vcard prints a random one.
EXPOSE 8471

HEALTHCHECK --interval=5s --start-period=30s CMD ["vcard", "status", "--check"]
ENTRYPOINT ["vcard"]
CMD ["run", "--socket", "/run/vcard/pcscd.comm", "--web-listen", "0.0.0.0:8471", "smcb", "egk"]
