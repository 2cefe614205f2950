# Hadoop for every service of the cluster. scripts/cluster.sh builds it, after filling target/ from pom.xml.
ARG BASE_IMAGE=eclipse-temurin:17-jre-jammy
FROM ${BASE_IMAGE}

# The benchmark's baseline job needs Python, and the secure profile needs Kerberos.
RUN { command -v python3 && command -v kadmin.local; } >/dev/null || { \
        apt-get update && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
            python3 krb5-admin-server && rm -rf /var/lib/apt/lists/*; }

# bin/as-caller must be able to write to /etc/passwd, so no container may be allowed to gain privileges.
RUN echo hadoop:x:8020:8020::/tmp:/bin/bash >>/etc/passwd \
    && echo hadoop:x:8020: >>/etc/group \
    && install -d -o hadoop -g hadoop /data \
    && chmod a+w /etc/passwd

COPY target/share /opt/hadoop/share/hadoop
RUN find /opt/hadoop/share \! -perm -o+r -exec chmod a+rX {} +

# A class-data archive makes JVMs start faster, and starting them is most of the cost of a small job.
COPY classes.txt.gz /opt/hadoop/
RUN cd /opt/hadoop \
    && gunzip classes.txt.gz \
    && java -Xshare:dump -XX:TieredStopAtLevel=1 -XX:+UseSerialGC -XX:SharedClassListFile=classes.txt \
        -XX:SharedArchiveFile=classes.jsa -cp '/opt/hadoop/share/hadoop/lib/*' >/dev/null

# This Kerberos realm is only for testing clients, and protects nothing: every container can read every key.
# The daemons share one principal. The host name in it must resolve, but must not be a daemon's own host
# name, or Hadoop would bind to that address.
COPY conf/krb5.conf /etc/krb5.conf
RUN chmod a+r /etc/krb5.conf \
    && mkdir /opt/kerberos \
    && kdb5_util create -s -P "$(head -c 12 /dev/urandom | base64)" >/dev/null \
    && for name in hadoop service/kdc HTTP/kdc; do \
        kadmin.local add_principal -randkey $name && kadmin.local ktadd -q -k /opt/kerberos/keytab $name || exit; done \
    && chown -R hadoop /opt/kerberos \
    && chmod a+r /opt/kerberos/keytab

COPY conf /opt/hadoop/etc
COPY bin /opt/hadoop/bin
RUN cd /opt/hadoop \
    && for name in hdfs mapred yarn; do ln -s hadoop bin/$name; done \
    && for profile in etc/*/; do cp etc/log4j.properties $profile; done \
    && chmod -R a+rX bin etc

ENV HADOOP_HOME=/opt/hadoop \
    HADOOP_CONF_DIR=/opt/hadoop/etc/tuned \
    HADOOP_STREAMING_JAR=/opt/hadoop/share/hadoop/tools/lib/hadoop-streaming-3.4.2.jar \
    HADOOP_USER_NAME=hadoop \
    HOME=/tmp \
    LANG=C.UTF-8 \
    LC_ALL=C.UTF-8 \
    PATH=/opt/pagerank/bin:/opt/hadoop/bin:$PATH
USER hadoop
ENTRYPOINT ["as-caller"]
