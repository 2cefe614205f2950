# Start this with scripts/cluster.sh, which builds the image and picks the workers.
# This file uses only what both `docker compose` and docker-compose 1.29 understand.

x-hadoop: &hadoop
  image: pagerank-hadoop
  init: true
  environment: {HADOOP_CONF_DIR: "/opt/hadoop/etc/${PROFILE:-tuned}"}
  labels: {pagerank-cluster.profile: "${PROFILE:-tuned}"}
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: json-file
    options: {max-size: 20m}

x-health: &health
  interval: 10s
  timeout: 10s
  start_period: 3m

x-datanode: &datanode
  <<: *hadoop
  command: hdfs datanode
  depends_on: [namenode]
  healthcheck: {<<: *health, test: [CMD, healthy, datanode]}

x-nodemanager: &nodemanager
  <<: *hadoop
  command: yarn nodemanager
  depends_on: [resourcemanager]
  healthcheck: {<<: *health, test: [CMD, healthy, nodemanager]}

# Without Kerberos, YARN runs code for anyone who can reach it, so ports are published only on 127.0.0.1.
services:
  namenode:
    <<: *hadoop
    hostname: namenode
    command:
      - bash
      - -ec
      - test -d /data/name/current || hdfs namenode -format -nonInteractive; exec hdfs namenode
    volumes: ["namenode:/data"]
    ports: ["127.0.0.1:${NAMENODE_PORT:-9870}:9870"]
    healthcheck: {<<: *health, test: [CMD, healthy, namenode]}

  resourcemanager:
    <<: *hadoop
    hostname: resourcemanager
    command: yarn resourcemanager
    ports: ["127.0.0.1:${RESOURCEMANAGER_PORT:-8088}:8088"]
    healthcheck: {<<: *health, test: [CMD, healthy, resourcemanager]}

  historyserver:
    <<: *hadoop
    hostname: historyserver
    command: mapred historyserver
    depends_on:
      datanode1: {condition: service_healthy}
    ports: ["127.0.0.1:${HISTORYSERVER_PORT:-19888}:19888"]
    healthcheck: {<<: *health, test: [CMD, healthy, historyserver]}

  # Worker N is datanodeN and nodemanagerN. Named services, unlike scaled ones, each keep their own volume.
  datanode1: {<<: *datanode, hostname: datanode1, volumes: ["datanode1:/data"]}
  nodemanager1: {<<: *nodemanager, hostname: nodemanager1}
  datanode2: {<<: *datanode, hostname: datanode2, volumes: ["datanode2:/data"], profiles: [workers]}
  nodemanager2: {<<: *nodemanager, hostname: nodemanager2, profiles: [workers]}
  datanode3: {<<: *datanode, hostname: datanode3, volumes: ["datanode3:/data"], profiles: [workers]}
  nodemanager3: {<<: *nodemanager, hostname: nodemanager3, profiles: [workers]}
  datanode4: {<<: *datanode, hostname: datanode4, volumes: ["datanode4:/data"], profiles: [workers]}
  nodemanager4: {<<: *nodemanager, hostname: nodemanager4, profiles: [workers]}

  kdc:
    <<: *hadoop
    hostname: kdc
    profiles: [workers]
    command: /usr/sbin/krb5kdc -n
    healthcheck: {<<: *health, interval: 2s, test: [CMD, healthy, kdc]}

  # `cluster.sh exec` starts the same container directly, because Compose is slower and does not pass signals on.
  client:
    <<: *hadoop
    profiles: [client]
    command: bash
    volumes: ["../target/static:/opt/pagerank/bin:ro"]

networks:
  # The default name has an underscore, which Java rejects in the host names derived from it.
  default:
    name: pagerank-cluster

volumes:
  namenode:
  datanode1:
  datanode2:
  datanode3:
  datanode4:
