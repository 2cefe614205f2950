<?xml version="1.0"?>
<configuration>
  <property>
    <name>fs.defaultFS</name>
    <value>hdfs://namenode:8020</value>
  </property>
  <property>
    <name>hadoop.http.staticuser.user</name>
    <value>hadoop</value>
  </property>

  <!-- A dead container drops packets instead of refusing them. With the default settings, a client would wait 15 minutes. -->
  <property>
    <name>ipc.client.connect.timeout</name>
    <value>3000</value>
  </property>
  <property>
    <name>ipc.client.connect.max.retries.on.timeouts</name>
    <value>3</value>
  </property>
  <!-- A dead container's name also stops resolving. That must not fail a process that holds a token for it. -->
  <property>
    <name>hadoop.security.token.service.use_ip</name>
    <value>false</value>
  </property>
</configuration>
