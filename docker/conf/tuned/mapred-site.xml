<?xml version="1.0"?>
<configuration>
  <property>
    <name>mapreduce.framework.name</name>
    <value>yarn</value>
  </property>
  <property>
    <name>mapreduce.application.classpath</name>
    <value>$HADOOP_CONF_DIR,/opt/hadoop/share/hadoop/lib/*</value>
  </property>
  <property>
    <name>mapreduce.jobhistory.address</name>
    <value>historyserver:10020</value>
  </property>
  <property>
    <name>mapreduce.jobhistory.webapp.address</name>
    <value>historyserver:19888</value>
  </property>

  <!-- Every job's JVMs use the image's class-data archive. The archive's jars must come first on the class path. -->
  <property>
    <name>image.java.opts</name>
    <value>-Djava.net.preferIPv4Stack=true -XX:SharedArchiveFile=/opt/hadoop/classes.jsa -cp /opt/hadoop/share/hadoop/lib/*:$CLASSPATH</value>
  </property>
  <property>
    <name>yarn.app.mapreduce.am.admin-command-opts</name>
    <value>${image.java.opts}</value>
  </property>
  <property>
    <name>mapreduce.admin.map.child.java.opts</name>
    <value>${image.java.opts} -Dhadoop.metrics.log.level=WARN</value>
  </property>
  <property>
    <name>mapreduce.admin.reduce.child.java.opts</name>
    <value>${image.java.opts} -Dhadoop.metrics.log.level=WARN</value>
  </property>

  <!-- Give up on a dead worker's map output in seconds instead of 3 minutes. -->
  <property>
    <name>mapreduce.reduce.shuffle.connect.timeout</name>
    <value>10000</value>
  </property>
</configuration>
