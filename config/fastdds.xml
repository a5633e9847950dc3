<?xml version="1.0" encoding="UTF-8"?>
<!-- The nodes load this unless you name a profile of your own. It makes them receive by UDP only.
     Fast DDS checks a shared-memory port whenever a process joins or dies, and that check can
     block a publisher for several ticks. -->
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="mpsf_ros" is_default_profile="true">
    <rtps>
      <defaultUnicastLocatorList>
        <locator><udpv4/></locator>
      </defaultUnicastLocatorList>
    </rtps>
  </participant>
</profiles>
