<?xml version="1.0" encoding="UTF-8"?>
<profiles xmlns="http://www.eprosima.com">
  <!-- A client can find a service before the service finds it. By default the response is dropped after 100 ms. -->
  <data_writer profile_name="service">
    <qos>
      <reliability>
        <max_blocking_time><sec>5</sec></max_blocking_time>
      </reliability>
    </qos>
  </data_writer>
  <!-- Receive by UDP. Others can go on writing to a killed node's shared memory, and its successor hears nothing. -->
  <participant profile_name="kkt_constraint_learning" is_default_profile="true">
    <rtps>
      <defaultUnicastLocatorList><locator><udpv4/></locator></defaultUnicastLocatorList>
    </rtps>
  </participant>
</profiles>
