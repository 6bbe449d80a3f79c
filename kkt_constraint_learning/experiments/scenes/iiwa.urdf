<?xml version="1.0"?>
<!-- A 7-joint arm with the published link lengths and joint ranges of the KUKA LBR iiwa 7 R800, holding a cup.
     Its links are plain cylinders. The cup is upright when the flange points level and joint_7 is zero. -->
<robot name="iiwa">
  <link name="link_0">
    <visual><origin xyz="0 0 0.07875"/><geometry><cylinder length="0.1575" radius="0.09"/></geometry></visual>
    <collision><origin xyz="0 0 0.07875"/><geometry><cylinder length="0.1575" radius="0.09"/></geometry></collision>
  </link>
  <joint name="joint_1" type="revolute">
    <parent link="link_0"/><child link="link_1"/><origin xyz="0 0 0.1575"/><axis xyz="0 0 1"/>
    <limit lower="-2.9671" upper="2.9671" effort="176" velocity="1.71"/>
  </joint>
  <link name="link_1">
    <visual><origin xyz="0 0 0.09125"/><geometry><cylinder length="0.1825" radius="0.07"/></geometry></visual>
    <collision><origin xyz="0 0 0.09125"/><geometry><cylinder length="0.1825" radius="0.07"/></geometry></collision>
  </link>
  <joint name="joint_2" type="revolute">
    <parent link="link_1"/><child link="link_2"/><origin xyz="0 0 0.1825"/><axis xyz="0 1 0"/>
    <limit lower="-2.0944" upper="2.0944" effort="176" velocity="1.71"/>
  </joint>
  <link name="link_2">
    <visual><origin xyz="0 0 0.1"/><geometry><cylinder length="0.2" radius="0.07"/></geometry></visual>
    <collision><origin xyz="0 0 0.1"/><geometry><cylinder length="0.2" radius="0.07"/></geometry></collision>
  </link>
  <joint name="joint_3" type="revolute">
    <parent link="link_2"/><child link="link_3"/><origin xyz="0 0 0.2"/><axis xyz="0 0 1"/>
    <limit lower="-2.9671" upper="2.9671" effort="110" velocity="1.75"/>
  </joint>
  <link name="link_3">
    <visual><origin xyz="0 0 0.1"/><geometry><cylinder length="0.2" radius="0.065"/></geometry></visual>
    <collision><origin xyz="0 0 0.1"/><geometry><cylinder length="0.2" radius="0.065"/></geometry></collision>
  </link>
  <joint name="joint_4" type="revolute">
    <parent link="link_3"/><child link="link_4"/><origin xyz="0 0 0.2"/><axis xyz="0 -1 0"/>
    <limit lower="-2.0944" upper="2.0944" effort="110" velocity="2.27"/>
  </joint>
  <link name="link_4">
    <visual><origin xyz="0 0 0.1"/><geometry><cylinder length="0.2" radius="0.065"/></geometry></visual>
    <collision><origin xyz="0 0 0.1"/><geometry><cylinder length="0.2" radius="0.065"/></geometry></collision>
  </link>
  <joint name="joint_5" type="revolute">
    <parent link="link_4"/><child link="link_5"/><origin xyz="0 0 0.2"/><axis xyz="0 0 1"/>
    <limit lower="-2.9671" upper="2.9671" effort="110" velocity="2.44"/>
  </joint>
  <link name="link_5">
    <visual><origin xyz="0 0 0.1"/><geometry><cylinder length="0.2" radius="0.055"/></geometry></visual>
    <collision><origin xyz="0 0 0.1"/><geometry><cylinder length="0.2" radius="0.055"/></geometry></collision>
  </link>
  <joint name="joint_6" type="revolute">
    <parent link="link_5"/><child link="link_6"/><origin xyz="0 0 0.2"/><axis xyz="0 1 0"/>
    <limit lower="-2.0944" upper="2.0944" effort="40" velocity="3.14"/>
  </joint>
  <link name="link_6">
    <visual><origin xyz="0 0 0.0405"/><geometry><cylinder length="0.081" radius="0.055"/></geometry></visual>
    <collision><origin xyz="0 0 0.0405"/><geometry><cylinder length="0.081" radius="0.055"/></geometry></collision>
  </link>
  <joint name="joint_7" type="revolute">
    <parent link="link_6"/><child link="link_7"/><origin xyz="0 0 0.081"/><axis xyz="0 0 1"/>
    <limit lower="-3.0543" upper="3.0543" effort="40" velocity="3.14"/>
  </joint>
  <link name="link_7">
    <visual><origin xyz="0 0 0.0225"/><geometry><cylinder length="0.045" radius="0.04"/></geometry></visual>
    <collision><origin xyz="0 0 0.0225"/><geometry><cylinder length="0.045" radius="0.04"/></geometry></collision>
  </link>
  <joint name="grip" type="fixed">
    <parent link="link_7"/><child link="cup"/><origin xyz="0 0 0.085" rpy="0 -1.5707963267948966 0"/>
  </joint>
  <link name="cup">
    <visual><origin xyz="0 0 0"/><geometry><cylinder length="0.1" radius="0.04"/></geometry></visual>
    <collision><origin xyz="0 0 0"/><geometry><cylinder length="0.1" radius="0.04"/></geometry></collision>
  </link>
</robot>
