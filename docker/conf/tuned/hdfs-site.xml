<?xml version="1.0"?>
<configuration>
  <property>
    <name>dfs.namenode.name.dir</name>
    <value>file:///data/name</value>
  </property>
  <property>
    <name>dfs.datanode.data.dir</name>
    <value>file:///data/blocks</value>
  </property>
  <property>
    <name>dfs.namenode.datanode.registration.ip-hostname-check</name>
    <value>false</value>
  </property>

  <!-- A single worker holds one copy of each file. The second copy is made as soon as another worker joins. -->
  <property>
    <name>dfs.replication</name>
    <value>2</value>
  </property>
  <!-- There may be no spare data node to take the place of one that dies during a write. -->
  <property>
    <name>dfs.client.block.write.replace-datanode-on-failure.policy</name>
    <value>NEVER</value>
  </property>

  <!-- A silent data node is avoided after 5 s and is declared dead after 30 s (2 rechecks and 10 heartbeats). -->
  <property>
    <name>dfs.heartbeat.interval</name>
    <value>1s</value>
  </property>
  <property>
    <name>dfs.namenode.heartbeat.recheck-interval</name>
    <value>10000</value>
  </property>
  <property>
    <name>dfs.namenode.stale.datanode.interval</name>
    <value>5000</value>
  </property>
  <property>
    <name>dfs.namenode.avoid.read.stale.datanode</name>
    <value>true</value>
  </property>
  <property>
    <name>dfs.namenode.avoid.write.stale.datanode</name>
    <value>true</value>
  </property>
  <property>
    <name>dfs.client.socket-timeout</name>
    <value>15000</value>
  </property>

  <!-- Leave safe mode as soon as one data node has joined, even if some blocks are on a worker that is stopped. -->
  <property>
    <name>dfs.namenode.safemode.min.datanodes</name>
    <value>1</value>
  </property>
  <property>
    <name>dfs.namenode.safemode.threshold-pct</name>
    <value>0</value>
  </property>
  <property>
    <name>dfs.namenode.safemode.extension</name>
    <value>0</value>
  </property>
</configuration>
