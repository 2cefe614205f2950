<?xml version="1.0"?>
<configuration xmlns:xi="http://www.w3.org/2001/XInclude">
  <xi:include href="/opt/hadoop/etc/tuned/hdfs-site.xml"/>
  <property>
    <name>dfs.namenode.kerberos.principal</name>
    <value>service/kdc@PAGERANK.TEST</value>
  </property>
  <property>
    <name>dfs.namenode.keytab.file</name>
    <value>/opt/kerberos/keytab</value>
  </property>
  <property>
    <name>dfs.datanode.kerberos.principal</name>
    <value>service/kdc@PAGERANK.TEST</value>
  </property>
  <property>
    <name>dfs.datanode.keytab.file</name>
    <value>/opt/kerberos/keytab</value>
  </property>
  <property>
    <name>dfs.web.authentication.kerberos.principal</name>
    <value>HTTP/kdc@PAGERANK.TEST</value>
  </property>
  <property>
    <name>dfs.web.authentication.kerberos.keytab</name>
    <value>/opt/kerberos/keytab</value>
  </property>
  <property>
    <name>dfs.block.access.token.enable</name>
    <value>true</value>
  </property>
  <property>
    <name>dfs.data.transfer.protection</name>
    <value>authentication</value>
  </property>

  <!-- Without this setting, data nodes would need certificates for HTTPS, or would have to run as root. -->
  <property>
    <name>ignore.secure.ports.for.testing</name>
    <value>true</value>
  </property>
</configuration>
