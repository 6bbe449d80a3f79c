<?xml version="1.0" encoding="UTF-8"?>
<!-- A client can find a service before the service finds it. By default Fast DDS then drops the response after 100 ms. -->
<profiles xmlns="http://www.eprosima.com">
  <data_writer profile_name="service">
    <qos>
      <reliability>
        <max_blocking_time><sec>5</sec></max_blocking_time>
      </reliability>
    </qos>
  </data_writer>
</profiles>
