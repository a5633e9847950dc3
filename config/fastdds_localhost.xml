<?xml version="1.0" encoding="UTF-8"?>
<!-- `discovery:=localhost` on Humble, which has no ROS_AUTOMATIC_DISCOVERY_RANGE. As in later
     releases, the nodes use no multicast and greet this computer's first 32 programs. Those need no
     setting of their own, unlike with ROS_LOCALHOST_ONLY. No shared memory: see fastdds.xml. -->
<profiles xmlns="http://www.eprosima.com">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>udp</transport_id>
      <type>UDPv4</type>
      <maxInitialPeersRange>32</maxInitialPeersRange>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="mpsf_ros" is_default_profile="true">
    <rtps>
      <builtin>
        <metatrafficUnicastLocatorList>
          <locator><udpv4/></locator>
        </metatrafficUnicastLocatorList>
        <initialPeersList>
          <locator><udpv4><address>127.0.0.1</address></udpv4></locator>
        </initialPeersList>
      </builtin>
      <userTransports><transport_id>udp</transport_id></userTransports>
      <useBuiltinTransports>false</useBuiltinTransports>
    </rtps>
  </participant>
</profiles>
